package io.cloudlet.cluster.events;

import java.util.Map;
import java.util.TreeMap;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;

/**
 * The Reactive Messaging properties that put the channels on Kafka or on the cluster. Timeouts and
 * sizes are in {@link ClientProperties}.
 */
public final class ChannelSettings {
  private ChannelSettings() {}

  /**
   * Returns the properties of all channels. If {@code brokers} is empty, the cluster carries the
   * events.
   */
  public static Map<String, String> of(String brokers, String site, String node) {
    Map<String, String> properties = new TreeMap<>();
    for (Topic topic : Topic.values()) {
      Map<String, String> common =
          brokers.isEmpty()
              ? Map.of("connector", ClusterConnector.NAME, "topic", topic.baseName())
              : Map.of(
                  "connector",
                  "smallrye-kafka",
                  "topic",
                  topic.kafkaName(site),
                  "bootstrap.servers",
                  brokers,
                  // A node can serve without its broker, so it starts and stays ready while that is
                  // down.
                  "health-enabled",
                  "false",
                  "lazy-client",
                  "true",
                  "tracing-enabled",
                  "false",
                  "cloud-events",
                  "false");
      String incoming = "mp.messaging.incoming." + topic.incomingChannel() + ".";
      String outgoing = "mp.messaging.outgoing." + topic.outgoingChannel() + ".";
      putAll(properties, incoming, topic.isReadByNodes() ? common : Map.of());
      if (topic.isReadByNodes() && !brokers.isEmpty()) {
        putAll(properties, incoming, consumer(topic.baseName() + "." + site + "." + node));
        properties.put(incoming + "connector", RetryingKafkaConnector.NAME);
        putAll(properties, incoming, topic.spansSites() ? replaying(node) : Map.of());
      }
      if (topic.isSentByNodes()) {
        putAll(properties, outgoing, common);
        putAll(properties, outgoing, brokers.isEmpty() ? Map.of() : producer(site + "/" + node));
      }
    }
    return properties;
  }

  // Each node has its own consumer group, since in a shared one only one node would see an event.
  // Old announcements and digests would mislead, so no offset is committed and a node starts at the
  // end.
  private static Map<String, String> consumer(String ownGroup) {
    return Map.of(
        "group.id",
        ownGroup,
        "value.deserializer",
        StringDeserializer.class.getName(),
        "auto.offset.reset",
        "latest",
        "commit-strategy",
        "ignore",
        "failure-strategy",
        "ignore",
        "retry",
        "true",
        "retry-max-wait",
        "5",
        "graceful-shutdown",
        "false");
  }

  // These override the above for topics that must not be missed. A static group member gets its
  // partitions back at once after a crash.
  private static Map<String, String> replaying(String node) {
    return Map.of(
        "consumer-rebalance-listener.name",
        OffsetTracker.NAME,
        "auto.offset.reset",
        "earliest",
        "group.instance.id",
        "node-" + node,
        "isolation.level",
        "read_committed");
  }

  private static Map<String, String> producer(String key) {
    return Map.of(
        "key", key,
        "value.serializer", StringSerializer.class.getName(),
        "max-inflight-messages", "16",
        "retries", "0",
        "close-timeout", "1000");
  }

  private static void putAll(
      Map<String, String> properties, String prefix, Map<String, String> values) {
    values.forEach((name, value) -> properties.put(prefix + name, value));
  }
}
