package io.cloudlet.app.node;

import static java.util.Objects.requireNonNull;

import io.cloudlet.cluster.Cluster;
import io.cloudlet.cluster.events.BrokerLink;
import io.cloudlet.cluster.events.BrokerMonitor;
import io.cloudlet.cluster.events.BrokerTraffic;
import io.cloudlet.cluster.events.Channels;
import io.cloudlet.cluster.events.ClientProperties;
import io.cloudlet.cluster.events.EventBus;
import io.cloudlet.cluster.events.OffsetTracker;
import io.cloudlet.cluster.events.RetryingKafkaConnector;
import io.cloudlet.cluster.events.SiteEventRouter;
import io.cloudlet.cluster.events.TopicManager;
import io.cloudlet.config.Settings;
import io.cloudlet.discovery.Directory;
import io.cloudlet.proxy.backhaul.SiteBandwidth;
import io.quarkus.runtime.ShutdownDelayInitiatedEvent;
import io.smallrye.common.annotation.Identifier;
import jakarta.enterprise.event.Observes;
import jakarta.enterprise.inject.Disposes;
import jakarta.enterprise.inject.Instance;
import jakarta.enterprise.inject.Produces;
import jakarta.inject.Singleton;
import java.time.InstantSource;
import java.util.List;
import java.util.concurrent.atomic.AtomicReference;
import org.eclipse.microprofile.reactive.messaging.spi.Connector;
import org.jspecify.annotations.Nullable;

/**
 * Provides the node's few top-level objects to Quarkus's dependency injection. Everything below
 * them is wired by constructors.
 */
@Singleton
public class Beans {
  private static final AtomicReference<@Nullable StartupResources> STARTUP =
      new AtomicReference<>();

  /** Call this before Quarkus starts. */
  public static void provide(StartupResources startup) {
    STARTUP.set(startup);
  }

  private static StartupResources startup() {
    return requireNonNull(STARTUP.get(), "a node is started by 'cloudlet serve'");
  }

  @Produces
  @Singleton
  StartupResources prepared() {
    return startup();
  }

  @Produces
  @Singleton
  Cluster cluster() {
    return new Cluster(
        startup().settings().node(),
        startup().clusterSettings(),
        List.of(Directory.schema(), SiteBandwidth.schema()));
  }

  @Produces
  @Singleton
  EventBus events(Channels channels, Instance<SiteEventRouter> routers) {
    Settings settings = startup().settings();
    if (settings.kafka().isEmpty()) {
      return new EventBus(settings.site(), settings.node(), channels);
    }
    EventBus events = new EventBus(settings.site(), settings.node(), routers.get());
    routers.get().start(events);
    return events;
  }

  @Produces
  @Singleton
  SiteEventRouter router(Instance<Channels> channels, Cluster cluster, TopicManager topics) {
    // The channels are looked up lazily, since a connector needs the router before they exist.
    return new SiteEventRouter(
        (topic, json) -> channels.get().send(topic, json),
        cluster,
        topics,
        !keepsSiteEventsInCluster());
  }

  private static boolean keepsSiteEventsInCluster() {
    return startup().settings().keepsSiteEventsInCluster();
  }

  @Produces
  @Singleton
  ClientProperties clientProperties() {
    return new ClientProperties(startup().kafkaConfig(), keepsSiteEventsInCluster());
  }

  @Produces
  @Singleton
  BrokerTraffic traffic() {
    return new BrokerTraffic();
  }

  @Produces
  @Singleton
  TopicManager topics(ClientProperties clients, BrokerTraffic traffic) {
    return new TopicManager(
        startup().brokers(),
        clients,
        traffic,
        startup().settings().site(),
        !keepsSiteEventsInCluster());
  }

  @Produces
  @Singleton
  @Identifier(OffsetTracker.NAME)
  OffsetTracker offsetTracker(TopicManager topics) {
    return new OffsetTracker(
        startup().folder().root(),
        startup().folder().hasObjects(),
        topics::idOf,
        InstantSource.system());
  }

  @Produces
  @Singleton
  BrokerLink broker(
      TopicManager topics,
      @Identifier(OffsetTracker.NAME) OffsetTracker offsetTracker,
      @Connector(RetryingKafkaConnector.NAME) RetryingKafkaConnector connector,
      SiteEventRouter router,
      BrokerTraffic traffic) {
    return new BrokerLink(
        new BrokerMonitor(topics, offsetTracker, connector::rejoin, keepsSiteEventsInCluster()),
        router,
        traffic);
  }

  @Produces
  @Singleton
  Node node(
      Cluster cluster,
      EventBus events,
      @Identifier(OffsetTracker.NAME) OffsetTracker offsetTracker,
      Instance<BrokerLink> links) {
    BrokerLink broker = startup().settings().kafka().isEmpty() ? null : links.get();
    return new Node(
        startup(), new Messaging(cluster, events, offsetTracker, broker), InstantSource.system());
  }

  // Quarkus fires this event before it closes any port or channel.
  void drain(@Observes ShutdownDelayInitiatedEvent shutdown, Node node)
      throws InterruptedException {
    if (node.isServing()) {
      node.shutdown().drain();
    }
  }

  void stop(@Disposes Node node) {
    node.close();
  }

  void stopRouting(@Disposes SiteEventRouter router) {
    router.close();
  }

  void leave(@Disposes Cluster cluster) {
    cluster.close();
  }
}
