package io.cloudlet.cluster.events;

import io.smallrye.common.annotation.Identifier;
import io.smallrye.reactive.messaging.annotations.Blocking;
import io.smallrye.reactive.messaging.kafka.api.IncomingKafkaRecordMetadata;
import jakarta.enterprise.inject.Instance;
import jakarta.inject.Singleton;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import org.apache.kafka.common.TopicPartition;
import org.eclipse.microprofile.reactive.messaging.Channel;
import org.eclipse.microprofile.reactive.messaging.Emitter;
import org.eclipse.microprofile.reactive.messaging.Incoming;
import org.eclipse.microprofile.reactive.messaging.Message;
import org.eclipse.microprofile.reactive.messaging.OnOverflow;

/** The Reactive Messaging channels. {@link ChannelSettings} picks the connector behind them. */
@Singleton
public class Channels implements EventTransport {
  private static final int QUEUED_EVENTS = 32;

  private final Emitter<String> discovery;
  private final Emitter<String> dissemination;
  private final Emitter<String> consistency;
  private final Emitter<String> receipts;
  private final OffsetTracker offsetTracker;
  // These two send through this bean, so they are looked up late.
  private final Instance<EventBus> bus;
  private final Instance<SiteEventRouter> router;

  Channels(
      @Channel("discovery-out")
          @OnOverflow(value = OnOverflow.Strategy.BUFFER, bufferSize = QUEUED_EVENTS)
          Emitter<String> discovery,
      @Channel("dissemination-out")
          @OnOverflow(value = OnOverflow.Strategy.BUFFER, bufferSize = QUEUED_EVENTS)
          Emitter<String> dissemination,
      @Channel("consistency-out")
          @OnOverflow(value = OnOverflow.Strategy.BUFFER, bufferSize = QUEUED_EVENTS)
          Emitter<String> consistency,
      @Channel("receipts-out")
          @OnOverflow(value = OnOverflow.Strategy.BUFFER, bufferSize = QUEUED_EVENTS)
          Emitter<String> receipts,
      @Identifier(OffsetTracker.NAME) OffsetTracker offsetTracker,
      Instance<EventBus> bus,
      Instance<SiteEventRouter> router) {
    this.consistency = consistency;
    this.receipts = receipts;
    this.offsetTracker = offsetTracker;
    this.discovery = discovery;
    this.dissemination = dissemination;
    this.bus = bus;
    this.router = router;
  }

  @Override
  public CompletionStage<Void> send(Topic topic, String json) {
    try {
      return switch (topic) {
        case DISCOVERY -> discovery.send(json);
        case DISSEMINATION -> dissemination.send(json);
        case CONSISTENCY -> consistency.send(json);
        case RECEIPTS -> receipts.send(json);
        case PROVIDER -> throw new IllegalArgumentException("only a provider sends these");
      };
    } catch (IllegalStateException fullOrStopped) {
      return CompletableFuture.failedFuture(fullOrStopped);
    }
  }

  @Incoming("discovery-in")
  @Blocking
  CompletionStage<Void> onDiscovery(Message<String> message) {
    return applySiteEvent(Topic.DISCOVERY, message);
  }

  @Incoming("dissemination-in")
  @Blocking
  CompletionStage<Void> onDissemination(Message<String> message) {
    return applySiteEvent(Topic.DISSEMINATION, message);
  }

  private CompletionStage<Void> applySiteEvent(Topic topic, Message<String> message) {
    bus.get().receive(message.getPayload());
    message
        .getMetadata(IncomingKafkaRecordMetadata.class)
        .ifPresent(
            record ->
                router
                    .get()
                    .onRecordRead(
                        topic,
                        record.getTopic() + "-" + record.getPartition(),
                        record.getOffset(),
                        message.getPayload()));
    return message.ack();
  }

  @Incoming("consistency-in")
  @Blocking
  CompletionStage<Void> onConsistency(Message<String> message) {
    return applyInOrder(message);
  }

  @Incoming("provider-in")
  @Blocking
  CompletionStage<Void> onProvider(Message<String> message) {
    return applyInOrder(message);
  }

  private CompletionStage<Void> applyInOrder(Message<String> message) {
    message
        .getMetadata(IncomingKafkaRecordMetadata.class)
        .ifPresent(
            record ->
                offsetTracker.apply(
                    new TopicPartition(record.getTopic(), record.getPartition()),
                    record.getOffset(),
                    () ->
                        bus.get()
                            .receive(message.getPayload(), record.getTimestamp().toEpochMilli())));
    return message.ack();
  }
}
