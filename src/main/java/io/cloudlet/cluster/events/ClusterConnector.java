package io.cloudlet.cluster.events;

import io.cloudlet.cluster.Cluster;
import io.smallrye.mutiny.Multi;
import io.smallrye.mutiny.Uni;
import io.smallrye.mutiny.infrastructure.Infrastructure;
import io.smallrye.mutiny.subscription.BackPressureStrategy;
import io.smallrye.reactive.messaging.connector.InboundConnector;
import io.smallrye.reactive.messaging.connector.OutboundConnector;
import io.smallrye.reactive.messaging.providers.helpers.MultiUtils;
import jakarta.enterprise.context.ApplicationScoped;
import jakarta.enterprise.inject.Instance;
import java.util.concurrent.Flow;
import java.util.function.Consumer;
import org.eclipse.microprofile.config.Config;
import org.eclipse.microprofile.reactive.messaging.Message;
import org.eclipse.microprofile.reactive.messaging.spi.Connector;

/** A Reactive Messaging connector over the Infinispan cluster, so that one site needs no broker. */
@ApplicationScoped
@Connector(ClusterConnector.NAME)
public class ClusterConnector implements InboundConnector, OutboundConnector {
  static final String NAME = "cloudlet-cluster";

  // A frozen member holds up each send until its deadline. With this many in flight, the other
  // members still get their events.
  private static final int SENDS_IN_FLIGHT = 32;
  private static final int QUEUED_EVENTS = 64;

  private final Cluster cluster;

  // The bus sends through this bean, so it is looked up late.
  private final Instance<EventBus> bus;

  ClusterConnector(Cluster cluster, Instance<EventBus> bus) {
    this.bus = bus;
    this.cluster = cluster;
  }

  @Override
  public Flow.Publisher<? extends Message<?>> getPublisher(Config channel) {
    String topic = channel.getValue("topic", String.class);
    return queued(
            listener -> cluster.broadcast().subscribe(topic, listener),
            () -> bus.get().countDropped())
        .map(Message::of);
  }

  /** Moves a source's events to a worker thread, and drops those that find the queue full. */
  static Multi<String> queued(Consumer<Consumer<String>> source, Runnable onDropped) {
    return Multi.createFrom()
        .<String>emitter(events -> source.accept(events::emit), BackPressureStrategy.IGNORE)
        .onOverflow()
        .invoke(onDropped)
        .drop()
        .emitOn(Infrastructure.getDefaultWorkerPool(), QUEUED_EVENTS);
  }

  @Override
  public Flow.Subscriber<? extends Message<?>> getSubscriber(Config channel) {
    String topic = channel.getValue("topic", String.class);
    return MultiUtils.via(
        (Multi<Message<?>> messages) ->
            messages
                .onItem()
                .transformToUni(message -> send(topic, message))
                .merge(SENDS_IN_FLIGHT));
  }

  private Uni<Void> send(String topic, Message<?> message) {
    return Uni.createFrom()
        .completionStage(() -> cluster.broadcast().send(topic, (String) message.getPayload()))
        .runSubscriptionOn(Infrastructure.getDefaultWorkerPool())
        .onItemOrFailure()
        .transformToUni(
            (sent, failure) ->
                Uni.createFrom()
                    .completionStage(failure == null ? message.ack() : message.nack(failure)));
  }
}
