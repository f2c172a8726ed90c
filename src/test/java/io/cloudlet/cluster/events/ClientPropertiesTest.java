package io.cloudlet.cluster.events;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ClientPropertiesTest {
  @ParameterizedTest
  @CsvSource({
    "request.timeout.ms, 10000",
    "request.timeout.ms, 900000",
    "delivery.timeout.ms, 30000",
    "default.api.timeout.ms, 5000",
    "session.timeout.ms, 45000",
    "heartbeat.interval.ms, 400000",
    "fetch.max.wait.ms, 200000",
    "connections.max.idle.ms, 30000",
    "linger.ms, 100000",
    "max.partition.fetch.bytes, 4096",
    "max.block.ms, 60000"
  })
  void theOperatorsValueWinsAndTheOtherTimeoutsFitIt(String name, String value) {
    ClientProperties properties = new ClientProperties(Map.of(name, value), true);
    for (Topic topic : Topic.values()) {
      Map<String, Object> consumer = properties.consumer(topic);
      Map<String, Object> producer = properties.producer(topic);
      assertThat(consumer).containsEntry(name, value);
      assertThat(producer).containsEntry(name, value);
      assertThat(number(consumer, "heartbeat.interval.ms"))
          .isLessThan(number(consumer, "session.timeout.ms"));
      assertThat(number(consumer, "fetch.max.wait.ms"))
          .isLessThan(number(consumer, "request.timeout.ms"))
          .isLessThan(number(consumer, "connections.max.idle.ms"));
      assertThat(number(producer, "request.timeout.ms") + number(producer, "linger.ms"))
          .isLessThanOrEqualTo(number(producer, "delivery.timeout.ms"));
    }
    assertThat(properties.admin()).containsEntry(name, value);
    assertThat(number(properties.admin(), "request.timeout.ms"))
        .isLessThanOrEqualTo(number(properties.admin(), "default.api.timeout.ms"));
  }

  private static long number(Map<String, Object> properties, String name) {
    return Long.parseLong((String) properties.get(name));
  }

  @Test
  void aWrongValueIsRefusedByName(@TempDir Path folder) throws IOException {
    Path file = Files.writeString(folder.resolve("kafka.properties"), "fetch.max.bytes=1MiB");

    assertThatThrownBy(() -> KafkaConfig.read(file))
        .isInstanceOf(IllegalArgumentException.class)
        .hasMessageContaining("fetch.max.bytes");
  }
}
