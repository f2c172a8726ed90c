package io.cloudlet.node;

import static java.util.Objects.requireNonNull;

import io.cloudlet.backhaul.Bookings;
import io.cloudlet.cluster.Cluster;
import io.cloudlet.discovery.Directory;
import io.cloudlet.events.Bookmarks;
import io.cloudlet.events.EventBus;
import io.cloudlet.events.KafkaConfig;
import io.cloudlet.events.Transport;
import io.quarkus.runtime.ShutdownDelayInitiatedEvent;
import io.smallrye.common.annotation.Identifier;
import jakarta.enterprise.event.Observes;
import jakarta.enterprise.inject.Disposes;
import jakarta.enterprise.inject.Produces;
import jakarta.inject.Singleton;
import java.time.InstantSource;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicReference;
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
  EventBus events(Transport transport) {
    return new EventBus(launch().settings().site(), launch().settings().node(), transport);
  }

  @Produces
  @Singleton
  @Identifier(Bookmarks.NAME)
  Bookmarks bookmarks() {
    return new Bookmarks(
        launch().folder().root(),
        launch().folder().hasObjects(),
        launch().newTopicKeeper()::idOf,
        InstantSource.system());
  }

  @Produces
  @Singleton
  @Identifier(KafkaConfig.NAME)
  Map<String, Object> kafkaConfig() {
    return launch().kafkaConfig();
  }

  @Produces
  @Singleton
  Node node(Cluster cluster, EventBus events, @Identifier(Bookmarks.NAME) Bookmarks bookmarks) {
    return new Node(launch(), new Messaging(cluster, events, bookmarks), InstantSource.system());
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

  void leave(@Disposes Cluster cluster) {
    cluster.close();
  }
}
