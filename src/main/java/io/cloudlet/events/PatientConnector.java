package io.cloudlet.events;

import io.smallrye.mutiny.Uni;
import io.smallrye.mutiny.infrastructure.Infrastructure;
import io.smallrye.reactive.messaging.connector.InboundConnector;
import io.smallrye.reactive.messaging.kafka.KafkaConnector;
import jakarta.enterprise.context.ApplicationScoped;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Flow;
import org.apache.kafka.clients.ClientDnsLookup;
import org.apache.kafka.clients.ClientUtils;
import org.eclipse.microprofile.config.Config;
import org.eclipse.microprofile.reactive.messaging.Message;
import org.eclipse.microprofile.reactive.messaging.spi.Connector;

/**
 * Kafka's incoming connector, which by itself gives up for good if the broker's name does not
 * resolve at the start.
 */
@ApplicationScoped
@Connector(PatientConnector.NAME)
public class PatientConnector implements InboundConnector {
  static final String NAME = "cloudlet-patient-kafka";
  private static final Duration FIRST_PAUSE = Duration.ofSeconds(1);
  private static final Duration LONGEST_PAUSE = Duration.ofSeconds(5);

  private final KafkaConnector kafka;

  PatientConnector(@Connector(KafkaConnector.CONNECTOR_NAME) KafkaConnector kafka) {
    this.kafka = kafka;
  }

  @Override
  public Flow.Publisher<? extends Message<?>> getPublisher(Config channel) {
    List<String> brokers =
        List.of(channel.getValue("bootstrap.servers", String.class).split(",", -1));
    Flow.Publisher<? extends Message<?>> records = kafka.getPublisher(channel);
    return Uni.createFrom()
        .item(() -> ClientUtils.parseAndValidateAddresses(brokers, ClientDnsLookup.USE_ALL_DNS_IPS))
        .runSubscriptionOn(Infrastructure.getDefaultWorkerPool())
        .onFailure()
        .retry()
        .withBackOff(FIRST_PAUSE, LONGEST_PAUSE)
        .indefinitely()
        .onItem()
        .transformToMulti(resolved -> records);
  }
}
