package io.cloudlet.cluster.events;

import static java.util.Objects.requireNonNull;

import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.apache.kafka.common.metrics.KafkaMetric;
import org.apache.kafka.common.metrics.MetricsReporter;
import org.jspecify.annotations.Nullable;

/**
 * Counts the bytes that all of a node's Kafka clients exchange with the brokers, including polls,
 * heartbeats and metadata. The overhead of TLS and TCP is not visible here. Any thread may call it.
 */
public final class BrokerTraffic {
  private static final String PROPERTY = "cloudlet.traffic";
  private static final String SENT = "outgoing-byte-total";
  private static final String RECEIVED = "incoming-byte-total";

  private final Set<KafkaMetric> ofOpenClients = new HashSet<>();
  private final Map<String, Long> ofClosedClients = new HashMap<>();

  /** Makes the client with these properties report here. */
  void attach(Map<String, Object> client) {
    ClientProperties.addPlugin(client, "metric.reporters", Reporter.class);
    client.put(PROPERTY, this);
  }

  public long bytesSent() {
    return total(SENT);
  }

  public long bytesReceived() {
    return total(RECEIVED);
  }

  private synchronized long total(String name) {
    return ofClosedClients.getOrDefault(name, 0L)
        + ofOpenClients.stream()
            .filter(metric -> metric.metricName().name().equals(name))
            .mapToLong(BrokerTraffic::valueOf)
            .sum();
  }

  private static long valueOf(KafkaMetric metric) {
    return ((Number) metric.metricValue()).longValue();
  }

  private synchronized void add(KafkaMetric metric) {
    ofOpenClients.add(metric);
  }

  private synchronized void remove(KafkaMetric metric) {
    if (ofOpenClients.remove(metric)) {
      ofClosedClients.merge(metric.metricName().name(), valueOf(metric), Long::sum);
    }
  }

  /** Kafka makes one of these for each client. */
  public static final class Reporter implements MetricsReporter {
    private @Nullable BrokerTraffic traffic;

    @Override
    public void configure(Map<String, ?> properties) {
      traffic = (BrokerTraffic) properties.get(PROPERTY);
    }

    @Override
    public void init(List<KafkaMetric> metrics) {
      metrics.forEach(this::metricChange);
    }

    @Override
    public void metricChange(KafkaMetric metric) {
      if (isTotalOfClient(metric)) {
        requireNonNull(traffic).add(metric);
      }
    }

    @Override
    public void metricRemoval(KafkaMetric metric) {
      if (isTotalOfClient(metric)) {
        requireNonNull(traffic).remove(metric);
      }
    }

    // Kafka repeats these totals for each broker.
    private static boolean isTotalOfClient(KafkaMetric metric) {
      String name = metric.metricName().name();
      return (name.equals(SENT) || name.equals(RECEIVED))
          && !metric.metricName().tags().containsKey("node-id");
    }

    @Override
    public void close() {}
  }
}
