package io.cloudlet.events;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.time.InstantSource;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.kafka.clients.consumer.MockConsumer;
import org.apache.kafka.common.PartitionInfo;
import org.apache.kafka.common.TopicPartition;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class BookmarksTest {
  private static final String PURGES = "cloudlet.consistency";
  private static final TopicPartition FIRST = new TopicPartition(PURGES, 0);

  private final AtomicInteger missedPurges = new AtomicInteger();

  @Test
  void aFormerPartitionThatIsGoneHoldsUpNoOther(@TempDir Path folder) {
    TopicPartition kept = new TopicPartition(PURGES, 0);
    List<TopicPartition> former = List.of(kept, new TopicPartition(PURGES, 1));
    try (MockConsumer<String, String> consumer = new MockConsumer<>("earliest")) {
      consumer.updatePartitions(PURGES, List.of(new PartitionInfo(PURGES, 0, null, null, null)));
      consumer.updateBeginningOffsets(Map.of(kept, 0L));
      consumer.updateEndOffsets(Map.of(kept, 5L));
      consumer.assign(former);
      Bookmarks bookmarks = new Bookmarks(folder, false, topic -> "id", InstantSource.system());

      bookmarks.onPartitionsAssigned(consumer, former);

      assertThat(bookmarks.positions()).isEqualTo(Map.of(kept, 5L));
      assertThat(consumer.shouldRebalance()).isTrue();
    }
  }

  @Test
  void onlyOffsetsEndTheCatchingUpAndMarkersAtTheEndCount(@TempDir Path folder) {
    Bookmarks bookmarks = behindBy(5, folder);

    bookmarks.polled(FIRST, OptionalLong.of(1), 2);
    bookmarks.polled(FIRST, OptionalLong.empty(), 5);
    bookmarks.apply(FIRST, 0, () -> {});
    assertThat(bookmarks.isCaughtUp()).isFalse();
    bookmarks.apply(FIRST, 1, () -> assertThat(bookmarks.isCaughtUp()).isFalse());

    assertThat(bookmarks.isCaughtUp()).isTrue();
  }

  @ParameterizedTest
  @CsvSource({"0, 0", "3, 1"})
  void skippedOffsetsAreALossOnlyIfTheyHaveExpired(long first, int losses, @TempDir Path folder) {
    Bookmarks bookmarks = behindBy(4, folder);

    bookmarks.apply(FIRST, 3, () -> {});
    bookmarks.checkForExpiredEvents(() -> Map.of(FIRST, first));
    bookmarks.save();

    assertThat(missedPurges).hasValue(losses);
    assertThat(bookmarks.hasUncheckedGaps()).isFalse();
  }

  @Test
  void aTopicThatHasBecomeShorterIsNotWaitedForInVain(@TempDir Path folder) {
    Bookmarks bookmarks = behindBy(100, folder);

    assertThat(bookmarks.noticeId(PURGES, "another")).isTrue();
    bookmarks.noticeEnds(Map.of(FIRST, 0L), System.nanoTime() + 1);
    assertThat(bookmarks.isCaughtUp()).isFalse();
    bookmarks.save();

    assertThat(missedPurges).hasValue(1);
    assertThat(bookmarks.isCaughtUp()).isTrue();
  }

  private Bookmarks behindBy(long events, Path folder) {
    Bookmarks bookmarks = new Bookmarks(folder, true, topic -> "id", InstantSource.system());
    bookmarks.open(missedPurges::incrementAndGet);
    try (MockConsumer<String, String> consumer = new MockConsumer<>("earliest")) {
      consumer.updatePartitions(PURGES, List.of(new PartitionInfo(PURGES, 0, null, null, null)));
      consumer.updateBeginningOffsets(Map.of(FIRST, 0L));
      consumer.updateEndOffsets(Map.of(FIRST, events));
      consumer.assign(List.of(FIRST));
      bookmarks.onPartitionsAssigned(consumer, List.of(FIRST));
    }
    return bookmarks;
  }
}
