package io.cloudlet.cluster.events;

import java.util.HashMap;
import java.util.Map;
import org.apache.kafka.clients.admin.AdminClientConfig;
import org.apache.kafka.clients.consumer.ConsumerConfig;
import org.apache.kafka.clients.producer.ProducerConfig;

/**
 * The properties of the Kafka clients. Our timeouts and sizes suit a link of 64 kbit/s with a round
 * trip of 700 ms, and the operator's file overrides them. Where Kafka requires an order between two
 * timeouts and the file sets only one, the other follows it.
 */
public final class ClientProperties {
  private static final int SECOND = 1000;
  private static final int MINUTE = 60 * SECOND;
  // A fetch always returns a whole batch, which may have 1 MiB. That takes over two minutes at 64
  // kbit/s, and each node of the site fetches it at the same time.
  private static final int MAX_FETCH_MILLIS = 30 * MINUTE;
  // Kafka closes a connection on which no byte has moved for connections.max.idle.ms, even during a
  // request. So a dead connection is noticed long before the request's timeout.
  private static final int MAX_SILENCE_MILLIS = 75 * SECOND;
  private static final String FETCH_BYTES = Integer.toString(128 * 1024);

  private final Map<String, Object> overrides;
  private final boolean pollsRarely;

  /**
   * Takes the properties from the operator's file. {@code pollsRarely} puts fewer bytes on the
   * link, at the cost of slower failure detection.
   */
  public ClientProperties(Map<String, Object> overrides, boolean pollsRarely) {
    this.overrides = overrides;
    this.pollsRarely = pollsRarely;
  }

  /** Throws a {@link org.apache.kafka.common.config.ConfigException} that names a wrong value. */
  void validate() {
    Map<String, Object> all = new HashMap<>(overrides);
    for (String codec : new String[] {"serializer", "deserializer"}) {
      all.put("key." + codec, Object.class);
      all.put("value." + codec, Object.class);
    }
    ConsumerConfig.configDef().parse(all);
    ProducerConfig.configDef().parse(all);
    AdminClientConfig.configDef().parse(all);
  }

  Map<String, Object> consumer(Topic topic) {
    Map<String, Object> properties = common();
    int wait =
        overrideOr(
            "fetch.max.wait.ms",
            Math.min(
                (pollsRarely ? 45 : 5) * SECOND,
                Math.min(
                        overrideOr("request.timeout.ms", Integer.MAX_VALUE),
                        overrideOr("connections.max.idle.ms", Integer.MAX_VALUE))
                    / 2));
    // A restarted node waits for a site topic until its former session ends. It takes the other
    // topics back at once as a static member, so their session can outlast a congested link.
    int usualHeartbeat = (!topic.spansSites() ? 3 : pollsRarely ? 60 : 20) * SECOND;
    int heartbeat =
        overrideOr(
            "heartbeat.interval.ms",
            Math.min(usualHeartbeat, overrideOr("session.timeout.ms", Integer.MAX_VALUE) / 3));
    put(properties, "fetch.max.wait.ms", wait);
    put(properties, "heartbeat.interval.ms", heartbeat);
    put(
        properties,
        "session.timeout.ms",
        Math.max(topic.spansSites() ? 5 * MINUTE : 10 * SECOND, 3L * heartbeat));
    put(properties, "connections.max.idle.ms", (long) wait + MAX_SILENCE_MILLIS);
    put(properties, "request.timeout.ms", MAX_FETCH_MILLIS);
    put(properties, "metadata.recovery.rebootstrap.trigger.ms", MAX_FETCH_MILLIS);
    put(properties, "default.api.timeout.ms", 3 * MINUTE);
    put(properties, "max.poll.interval.ms", MAX_FETCH_MILLIS);
    put(properties, "max.poll.records", 16);
    properties.put("fetch.max.bytes", FETCH_BYTES);
    properties.put("max.partition.fetch.bytes", FETCH_BYTES);
    properties.putAll(overrides);

    properties.put("group.protocol", "classic");
    properties.put("enable.auto.commit", "false");
    // An auto-created site topic would get the broker's default retention.
    properties.put("allow.auto.create.topics", Boolean.toString(!topic.staysInSite()));
    return properties;
  }

  Map<String, Object> producer(Topic topic) {
    Map<String, Object> properties = common();
    // A purge that times out while it is still on the link would be sent again and again. The
    // other events are small or soon out of date.
    int usualRequest = topic == Topic.CONSISTENCY ? 5 * MINUTE : 20 * SECOND;
    // Receipts are sent in bursts, and compress well together.
    int linger = overrideOr("linger.ms", topic == Topic.RECEIPTS ? 200 : 0);
    int request =
        overrideOr(
            "request.timeout.ms",
            Math.min(usualRequest, overrideOr("delivery.timeout.ms", Integer.MAX_VALUE) - linger));
    put(properties, "linger.ms", linger);
    put(properties, "request.timeout.ms", request);
    put(properties, "delivery.timeout.ms", (long) request + linger + request / 4);
    put(properties, "metadata.recovery.rebootstrap.trigger.ms", MAX_FETCH_MILLIS);
    put(properties, "metadata.max.idle.ms", 60 * MINUTE);
    put(properties, "max.block.ms", topic == Topic.CONSISTENCY ? 15 * SECOND : 2 * SECOND);
    put(properties, "buffer.memory", 8 * 1024 * 1024);
    properties.put("compression.type", "gzip");
    properties.putAll(overrides);

    properties.put("acks", topic.staysInSite() ? "1" : "all");
    // The outbox retries purges, and the rebate ledger retries receipts.
    properties.put("retries", "0");
    properties.put("enable.idempotence", "false");
    return properties;
  }

  Map<String, Object> admin() {
    Map<String, Object> properties = common();
    int request =
        overrideOr(
            "request.timeout.ms",
            Math.min(30 * SECOND, overrideOr("default.api.timeout.ms", Integer.MAX_VALUE)));
    put(properties, "request.timeout.ms", request);
    put(properties, "default.api.timeout.ms", Math.max(30 * SECOND, request));
    put(properties, "metadata.max.age.ms", 10 * MINUTE);
    properties.put("client.id", "admin");
    properties.putAll(overrides);
    return properties;
  }

  private Map<String, Object> common() {
    Map<String, Object> properties = new HashMap<>();
    put(properties, "metadata.max.age.ms", pollsRarely ? 3 * MINUTE : 30 * SECOND);
    put(properties, "reconnect.backoff.max.ms", 5 * SECOND);
    put(properties, "retry.backoff.max.ms", 5 * SECOND);
    // This covers the handshakes of TLS and SASL too.
    put(properties, "socket.connection.setup.timeout.ms", 20 * SECOND);
    put(properties, "socket.connection.setup.timeout.max.ms", MINUTE);
    put(properties, "sasl.login.connect.timeout.ms", 20 * SECOND);
    put(properties, "sasl.login.read.timeout.ms", 20 * SECOND);
    properties.put("enable.metrics.push", "false");
    properties.put("ssl.engine.factory.class", ReloadingSslEngineFactory.class.getName());
    return properties;
  }

  private int overrideOr(String name, int otherwise) {
    Object value = overrides.get(name);
    return value == null ? otherwise : clamp(Long.parseLong(value.toString()));
  }

  private static void put(Map<String, Object> properties, String name, long value) {
    properties.put(name, Integer.toString(clamp(value)));
  }

  // Kafka treats a negative time as no limit.
  private static int clamp(long value) {
    return value < 0 ? Integer.MAX_VALUE : (int) Math.min(value, Integer.MAX_VALUE);
  }

  /** Adds a plugin class to a list of them, after any that the operator has named. */
  static void addPlugin(Map<String, Object> properties, String list, Class<?> plugin) {
    Object others = properties.getOrDefault(list, "");
    properties.put(list, (others.equals("") ? "" : others + ",") + plugin.getName());
  }
}
