package io.cloudlet.cluster.events;

import io.smallrye.common.annotation.Identifier;
import io.smallrye.reactive.messaging.ClientCustomizer;
import jakarta.inject.Singleton;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.eclipse.microprofile.config.Config;

/**
 * Gives each channel's Kafka client its {@link ClientProperties}. They bypass Quarkus's
 * configuration, which would expand or reformat the operator's passwords.
 */
@Singleton
public class ChannelCustomizer implements ClientCustomizer<Map<String, Object>> {
  // These come from ChannelSettings, and the node does not work with other values.
  private static final List<String> FIXED =
      List.of(
          "bootstrap.servers",
          "group.id",
          "group.instance.id",
          "auto.offset.reset",
          "isolation.level",
          "key.serializer",
          "value.serializer",
          "key.deserializer",
          "value.deserializer");

  private final ClientProperties properties;
  private final BrokerTraffic traffic;
  private final OffsetTracker offsetTracker;

  ChannelCustomizer(
      ClientProperties properties,
      BrokerTraffic traffic,
      @Identifier(OffsetTracker.NAME) OffsetTracker offsetTracker) {
    this.properties = properties;
    this.traffic = traffic;
    this.offsetTracker = offsetTracker;
  }

  @Override
  public Map<String, Object> customize(String channel, Config config, Map<String, Object> given) {
    Map<String, Object> client = new HashMap<>(given);
    // Each request carries the client's id, so it is short.
    client.put("client.id", channel);
    for (Topic topic : Topic.values()) {
      if (channel.equals(topic.outgoingChannel())) {
        client.putAll(properties.producer(topic));
      } else if (channel.equals(topic.incomingChannel())) {
        client.putAll(properties.consumer(topic));
        if (topic.spansSites()) {
          PositionInterceptor.attach(client, offsetTracker);
        }
      }
    }
    FIXED.forEach(name -> client.compute(name, (same, operatorValue) -> given.get(name)));
    traffic.attach(client);
    return client;
  }
}
