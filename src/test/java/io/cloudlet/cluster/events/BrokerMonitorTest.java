package io.cloudlet.cluster.events;

import static org.assertj.core.api.Assertions.assertThat;

import java.lang.reflect.Constructor;
import java.lang.reflect.Proxy;
import java.nio.file.Path;
import java.time.InstantSource;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.apache.kafka.clients.admin.Admin;
import org.apache.kafka.clients.admin.Config;
import org.apache.kafka.clients.admin.CreateTopicsResult;
import org.apache.kafka.clients.admin.DescribeConfigsResult;
import org.apache.kafka.clients.admin.DescribeTopicsResult;
import org.apache.kafka.clients.admin.ListOffsetsResult;
import org.apache.kafka.clients.admin.ListTopicsResult;
import org.apache.kafka.clients.admin.NewTopic;
import org.apache.kafka.clients.admin.TopicDescription;
import org.apache.kafka.clients.admin.TopicListing;
import org.apache.kafka.clients.consumer.MockConsumer;
import org.apache.kafka.common.KafkaFuture;
import org.apache.kafka.common.PartitionInfo;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.Uuid;
import org.apache.kafka.common.config.ConfigResource;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class BrokerMonitorTest {
  private static final TopicPartition PURGES = new TopicPartition("cloudlet.consistency", 0);

  private final Set<String> atBroker = new HashSet<>();

  @ParameterizedTest
  @ValueSource(strings = {"cloudlet.consistency", "cloudlet.discovery.site", "cloudlet.receipts"})
  void aDeletedTopicIsCreatedAgain(String topic, @TempDir Path folder) {
    TopicManager topics = new TopicManager(this::admin, "site", true);
    BrokerMonitor monitor = new BrokerMonitor(topics, readerOfPurges(folder), name -> {}, false);
    monitor.check();
    assertThat(atBroker.remove(topic)).isTrue();

    monitor.check();
    assertThat(atBroker).as("an operator may be replacing it").doesNotContain(topic);
    assertThat(monitor.warnings()).noneMatch(warning -> warning.startsWith("Cannot reach"));
    for (int i = 0; i < BrokerMonitor.CHECKS_PER_RECEIPTS_CHECK; i++) {
      monitor.check();
    }

    assertThat(atBroker).contains(topic);
    assertThat(monitor.warnings()).isEmpty();
  }

  private static OffsetTracker readerOfPurges(Path folder) {
    OffsetTracker tracker =
        new OffsetTracker(
            folder, false, topic -> Uuid.ZERO_UUID.toString(), InstantSource.system());
    try (MockConsumer<String, String> consumer = new MockConsumer<>("earliest")) {
      consumer.updatePartitions(
          PURGES.topic(), List.of(new PartitionInfo(PURGES.topic(), 0, null, null, null)));
      consumer.updateBeginningOffsets(Map.of(PURGES, 0L));
      consumer.updateEndOffsets(Map.of(PURGES, 0L));
      consumer.assign(List.of(PURGES));
      tracker.onPartitionsAssigned(consumer, List.of(PURGES));
    }
    return tracker;
  }

  /** A client of a broker whose topics are empty, and which creates none by itself. */
  private Admin admin() {
    return (Admin)
        Proxy.newProxyInstance(
            getClass().getClassLoader(),
            new Class<?>[] {Admin.class},
            (proxy, method, arguments) ->
                switch (method.getName()) {
                  case "listTopics" -> list();
                  case "createTopics" -> create((Collection<?>) arguments[0]);
                  case "describeTopics" ->
                      new DescribeTopicsResult(
                          null, each(arguments[0], String.class, this::describe)) {};
                  case "describeConfigs" ->
                      new DescribeConfigsResult(
                          each(
                              arguments[0], ConfigResource.class, any -> new Config(List.of()))) {};
                  case "listOffsets" ->
                      new ListOffsetsResult(
                          each(
                              Set.of(PURGES),
                              TopicPartition.class,
                              any ->
                                  new ListOffsetsResult.ListOffsetsResultInfo(
                                      0, 0, Optional.empty())));
                  default -> throw new UnsupportedOperationException(method.getName());
                });
  }

  private static <K, V> Map<K, KafkaFuture<V>> each(
      Object keys, Class<K> type, Function<K, V> valueOf) {
    return ((Collection<?>) keys)
        .stream()
            .map(type::cast)
            .collect(
                Collectors.toMap(
                    key -> key, key -> KafkaFuture.completedFuture(key).thenApply(valueOf::apply)));
  }

  private ListTopicsResult list() throws ReflectiveOperationException {
    Constructor<ListTopicsResult> hidden =
        ListTopicsResult.class.getDeclaredConstructor(KafkaFuture.class);
    hidden.setAccessible(true);
    return hidden.newInstance(
        KafkaFuture.completedFuture(
            atBroker.stream()
                .collect(
                    Collectors.toMap(
                        name -> name, name -> new TopicListing(name, Uuid.ZERO_UUID, false)))));
  }

  private CreateTopicsResult create(Collection<?> topics) {
    topics.forEach(topic -> atBroker.add(((NewTopic) topic).name()));
    return new CreateTopicsResult(Map.of()) {};
  }

  private TopicDescription describe(String topic) {
    if (!atBroker.contains(topic)) {
      throw new UnknownTopicOrPartitionException("no such topic");
    }
    return new TopicDescription(topic, false, List.of());
  }
}
