package io.cloudlet.events;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.InstantSource;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.apache.kafka.clients.consumer.MockConsumer;
import org.apache.kafka.common.PartitionInfo;
import org.apache.kafka.common.TopicPartition;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class BookmarksTest {
  private static final String PURGES = "cloudlet.consistency";

  @Test
  void aFormerPartitionThatIsGoneHoldsUpNoOther(@TempDir Path folder) {
    TopicPartition kept = new TopicPartition(PURGES, 0);
    List<TopicPartition> former = List.of(kept, new TopicPartition(PURGES, 1));
    try (MockConsumer<String, String> consumer = new MockConsumer<>("earliest")) {
      consumer.updatePartitions(PURGES, List.of(new PartitionInfo(PURGES, 0, null, null, null)));
      consumer.updateBeginningOffsets(Map.of(kept, 0L));
      consumer.updateEndOffsets(Map.of(kept, 5L));
      consumer.assign(former);
      Bookmarks bookmarks =
          new Bookmarks(folder, false, topic -> Optional.of("id"), InstantSource.system());

      bookmarks.onPartitionsAssigned(consumer, former);

      assertThat(bookmarks.positions()).isEqualTo(Map.of(kept, 5L));
      assertThat(consumer.shouldRebalance()).isTrue();
    }
  }
}
