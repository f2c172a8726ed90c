package io.cloudlet.cluster.events;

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

class OffsetTrackerTest {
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
      OffsetTracker offsetTracker =
          new OffsetTracker(folder, false, topic -> "id", InstantSource.system());

      offsetTracker.onPartitionsAssigned(consumer, former);

      assertThat(offsetTracker.positions()).isEqualTo(Map.of(kept, 5L));
      assertThat(consumer.shouldRebalance()).isTrue();
    }
  }

  @Test
  void onlyOffsetsEndTheCatchingUpAndMarkersAtTheEndCount(@TempDir Path folder) {
    OffsetTracker offsetTracker = behindBy(5, folder);

    offsetTracker.polled(FIRST, OptionalLong.of(1), 2);
    offsetTracker.polled(FIRST, OptionalLong.empty(), 5);
    offsetTracker.apply(FIRST, 0, () -> {});
    assertThat(offsetTracker.isCaughtUp()).isFalse();
    offsetTracker.apply(FIRST, 1, () -> assertThat(offsetTracker.isCaughtUp()).isFalse());
    offsetTracker.checkForExpiredEvents(() -> Map.of(FIRST, 0L));

    assertThat(offsetTracker.isCaughtUp()).isTrue();
  }

  @ParameterizedTest
  @CsvSource({"0, 0", "3, 1"})
  void skippedOffsetsAreALossOnlyIfTheyHaveExpired(long first, int losses, @TempDir Path folder) {
    OffsetTracker offsetTracker = behindBy(4, folder);

    offsetTracker.apply(FIRST, 3, () -> {});
    offsetTracker.checkForExpiredEvents(() -> Map.of(FIRST, first));
    offsetTracker.save();

    assertThat(missedPurges).hasValue(losses);
    assertThat(offsetTracker.hasUncheckedGaps()).isFalse();
  }

  @ParameterizedTest
  @CsvSource({"0, 0", "3, 1"})
  void aPollWithoutRecordsHidesNoExpiredPurge(long first, int losses, @TempDir Path folder) {
    OffsetTracker offsetTracker = behindBy(4, folder);
    offsetTracker.polled(FIRST, OptionalLong.empty(), 4);
    offsetTracker.checkForExpiredEvents(() -> Map.of(FIRST, first));
    offsetTracker.save();

    assertThat(missedPurges).hasValue(losses);
    assertThat(offsetTracker.isCaughtUp()).isTrue();
  }

  @Test
  void anUncheckedGapNeitherEndsTheCatchingUpNorIsForgottenInARestart(@TempDir Path folder) {
    OffsetTracker offsetTracker = behindBy(4, folder);
    offsetTracker.apply(FIRST, 3, () -> {});
    offsetTracker.save();

    assertThat(behindBy(4, folder).positions()).isEqualTo(Map.of(FIRST, 0L));
    assertThat(offsetTracker.isCaughtUp()).isFalse();
  }

  @Test
  void aGapThatOpensDuringACheckIsLeftForTheNext(@TempDir Path folder) {
    OffsetTracker offsetTracker = behindBy(2, folder);
    offsetTracker.apply(FIRST, 1, () -> {});
    offsetTracker.checkForExpiredEvents(
        () -> {
          offsetTracker.apply(FIRST, 9, () -> {});
          return Map.of(FIRST, 0L);
        });
    assertThat(offsetTracker.isCaughtUp()).isTrue();

    offsetTracker.checkForExpiredEvents(() -> Map.of(FIRST, 9L));
    offsetTracker.save();
    assertThat(missedPurges).hasValue(1);
  }

  @Test
  void aTopicThatHasBecomeShorterIsNotWaitedForInVain(@TempDir Path folder) {
    OffsetTracker offsetTracker = behindBy(100, folder);

    assertThat(offsetTracker.resetIfRecreated(PURGES, "another")).isTrue();
    offsetTracker.lowerCatchUpTarget(Map.of(FIRST, 0L), System.nanoTime() + 1);
    assertThat(offsetTracker.isCaughtUp()).isFalse();
    offsetTracker.save();

    assertThat(missedPurges).hasValue(1);
    assertThat(offsetTracker.isCaughtUp()).isTrue();
  }

  private OffsetTracker behindBy(long events, Path folder) {
    OffsetTracker offsetTracker =
        new OffsetTracker(folder, true, topic -> "id", InstantSource.system());
    offsetTracker.open(missedPurges::incrementAndGet);
    try (MockConsumer<String, String> consumer = new MockConsumer<>("earliest")) {
      consumer.updatePartitions(PURGES, List.of(new PartitionInfo(PURGES, 0, null, null, null)));
      consumer.updateBeginningOffsets(Map.of(FIRST, 0L));
      consumer.updateEndOffsets(Map.of(FIRST, events));
      consumer.assign(List.of(FIRST));
      offsetTracker.onPartitionsAssigned(consumer, List.of(FIRST));
    }
    return offsetTracker;
  }
}
