package io.cloudlet.cluster.events;

import io.smallrye.mutiny.Multi;
import io.smallrye.mutiny.Uni;
import io.smallrye.mutiny.infrastructure.Infrastructure;
import io.smallrye.reactive.messaging.connector.InboundConnector;
import io.smallrye.reactive.messaging.kafka.KafkaConnector;
import io.smallrye.reactive.messaging.kafka.KafkaConsumer;
import jakarta.enterprise.context.ApplicationScoped;
import jakarta.enterprise.inject.Instance;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CancellationException;
import java.util.concurrent.Flow;
import java.util.function.BooleanSupplier;
import org.apache.kafka.clients.consumer.Consumer;
import org.eclipse.microprofile.config.Config;
import org.eclipse.microprofile.reactive.messaging.Message;
import org.eclipse.microprofile.reactive.messaging.spi.Connector;
import org.eclipse.microprofile.reactive.messaging.spi.ConnectorFactory;

/**
 * Wraps Kafka's incoming connector, which gives up permanently if it cannot create its client, as
 * when the broker's name does not resolve or the token server is down. This one retries. It also
 * keeps a consumer for a site topic only while the {@link SiteEventRouter} needs one.
 */
@ApplicationScoped
@Connector(RetryingKafkaConnector.NAME)
public class RetryingKafkaConnector implements InboundConnector {
  public static final String NAME = "cloudlet-patient-kafka";
  private static final Duration FIRST_PAUSE = Duration.ofSeconds(1);
  private static final Duration MAX_PAUSE = Duration.ofSeconds(5);

  private final KafkaConnector kafka;
  private final Instance<SiteEventRouter> router;

  RetryingKafkaConnector(
      @Connector(KafkaConnector.CONNECTOR_NAME) KafkaConnector kafka,
      Instance<SiteEventRouter> router) {
    this.kafka = kafka;
    this.router = router;
  }

  @Override
  public Flow.Publisher<? extends Message<?>> getPublisher(Config channel) {
    String name = nameOf(channel);
    boolean isSiteTopic =
        name.equals(Topic.DISCOVERY.incomingChannel())
            || name.equals(Topic.DISSEMINATION.incomingChannel());
    return isSiteTopic && !router.get().prefersKafka()
        ? recordsWhile(router.get()::readsSiteTopics, channel)
        : records(channel);
  }

  // The stream of records allows only one subscription, so it cannot be retried. An empty task on
  // the polling thread is retried instead, until that has created the client.
  private Multi<Message<?>> records(Config channel) {
    Flow.Publisher<? extends Message<?>> records = kafka.getPublisher(channel);
    List<KafkaConsumer<Object, Object>> consumers = kafka.getConsumers(nameOf(channel));
    return consumers
        .get(consumers.size() - 1)
        .runOnPollingThread((Consumer<Object, Object> client) -> {})
        .onFailure()
        .retry()
        .withBackOff(FIRST_PAUSE, MAX_PAUSE)
        .indefinitely()
        .onItem()
        .transformToMulti(made -> records);
  }

  private static String nameOf(Config channel) {
    return channel.getValue(ConnectorFactory.CHANNEL_NAME_ATTRIBUTE, String.class);
  }

  // When the records are no longer needed, a failure cancels the stream, which closes its consumer.
  // The retry then waits until they are needed again.
  private Multi<Message<?>> recordsWhile(BooleanSupplier needed, Config channel) {
    Multi<Message<?>> end =
        whenTrue(() -> !needed.getAsBoolean())
            .onItem()
            .transformToMulti(any -> Multi.createFrom().failure(new CancellationException()));
    return whenTrue(needed)
        .onItem()
        .transformToMulti(
            any -> Multi.createBy().merging().withRequests(1).streams(records(channel), end))
        .onFailure()
        .retry()
        .indefinitely();
  }

  private static Uni<Long> whenTrue(BooleanSupplier condition) {
    return Multi.createFrom()
        .ticks()
        .every(FIRST_PAUSE)
        .filter(tick -> condition.getAsBoolean())
        .onOverflow()
        .drop()
        .toUni()
        .emitOn(Infrastructure.getDefaultWorkerPool());
  }

  /** Forces a rebalance of the consumer of a topic that spans sites. It never blocks. */
  public void rejoin(String topicName) {
    for (Topic topic : Topic.values()) {
      KafkaConsumer<Object, Object> consumer = kafka.getConsumer(topic.incomingChannel());
      if (topic.baseName().equals(topicName) && consumer != null) {
        var unused =
            consumer
                .runOnPollingThread(
                    (Consumer<Object, Object> client) -> {
                      client.enforceRebalance();
                    })
                .subscribeAsCompletionStage();
      }
    }
  }
}
