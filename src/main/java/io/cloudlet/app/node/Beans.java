package io.cloudlet.node;

import static java.util.Objects.requireNonNull;

import io.cloudlet.backhaul.Bookings;
import io.cloudlet.cluster.Cluster;
import io.cloudlet.config.Settings;
import io.cloudlet.discovery.Directory;
import io.cloudlet.events.Bookmarks;
import io.cloudlet.events.BrokerLink;
import io.cloudlet.events.BrokerMonitor;
import io.cloudlet.events.BrokerTraffic;
import io.cloudlet.events.Channels;
import io.cloudlet.events.ClientProperties;
import io.cloudlet.events.EventBus;
import io.cloudlet.events.PatientConnector;
import io.cloudlet.events.SiteEventRouter;
import io.cloudlet.events.TopicKeeper;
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
 * Hands the node's few top-level parts to Quarkus. Everything below them is wired by constructors.
 */
@Singleton
public class Beans {
  private static final AtomicReference<@Nullable Launch> LAUNCH = new AtomicReference<>();

  /** Call this before Quarkus starts. */
  public static void provide(Launch launch) {
    LAUNCH.set(launch);
  }

  private static Launch launch() {
    return requireNonNull(LAUNCH.get(), "a node is started by 'cloudlet serve'");
  }

  @Produces
  @Singleton
  Launch prepared() {
    return launch();
  }

  @Produces
  @Singleton
  Cluster cluster() {
    return new Cluster(
        launch().settings().node(),
        launch().wiring(),
        List.of(Directory.schema(), Bookings.schema()));
  }

  @Produces
  @Singleton
  EventBus events(Channels channels, Instance<SiteEventRouter> routers) {
    Settings settings = launch().settings();
    if (settings.kafka().isEmpty()) {
      return new EventBus(settings.site(), settings.node(), channels);
    }
    EventBus events = new EventBus(settings.site(), settings.node(), routers.get());
    routers.get().start(events::receive);
    return events;
  }

  @Produces
  @Singleton
  SiteEventRouter router(Instance<Channels> channels, Cluster cluster, TopicKeeper topics) {
    // A connector asks for the router before the channels exist.
    return new SiteEventRouter(
        (topic, json) -> channels.get().send(topic, json),
        cluster,
        topics,
        !keepsSiteEventsInCluster());
  }

  private static boolean keepsSiteEventsInCluster() {
    return launch().settings().keepsSiteEventsInCluster();
  }

  @Produces
  @Singleton
  ClientProperties clientProperties() {
    return new ClientProperties(launch().kafkaConfig(), keepsSiteEventsInCluster());
  }

  @Produces
  @Singleton
  BrokerTraffic traffic() {
    return new BrokerTraffic();
  }

  @Produces
  @Singleton
  TopicKeeper topics(ClientProperties clients, BrokerTraffic traffic) {
    return new TopicKeeper(
        launch().brokers(),
        clients,
        traffic,
        launch().settings().site(),
        !keepsSiteEventsInCluster());
  }

  @Produces
  @Singleton
  @Identifier(Bookmarks.NAME)
  Bookmarks bookmarks(TopicKeeper topics) {
    return new Bookmarks(
        launch().folder().root(),
        launch().folder().hasObjects(),
        topics::idOf,
        InstantSource.system());
  }

  @Produces
  @Singleton
  BrokerLink broker(
      TopicKeeper topics,
      @Identifier(Bookmarks.NAME) Bookmarks bookmarks,
      @Connector(PatientConnector.NAME) PatientConnector connector,
      SiteEventRouter router,
      BrokerTraffic traffic) {
    return new BrokerLink(
        new BrokerMonitor(topics, bookmarks, connector::rejoin, keepsSiteEventsInCluster()),
        router,
        traffic);
  }

  @Produces
  @Singleton
  Node node(
      Cluster cluster,
      EventBus events,
      @Identifier(Bookmarks.NAME) Bookmarks bookmarks,
      Instance<BrokerLink> links) {
    BrokerLink broker = launch().settings().kafka().isEmpty() ? null : links.get();
    return new Node(
        launch(), new Messaging(cluster, events, bookmarks, broker), InstantSource.system());
  }

  // This comes before Quarkus closes any port or channel.
  void drain(@Observes ShutdownDelayInitiatedEvent shutdown, Node node)
      throws InterruptedException {
    if (node.isServing()) {
      node.departure().drain();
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
