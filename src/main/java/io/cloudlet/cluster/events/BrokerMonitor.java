package io.cloudlet.cluster.events;

import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import org.apache.kafka.clients.admin.OffsetSpec;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.errors.UnknownTopicOrPartitionException;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * Checks periodically that the broker is reachable and has the topics, and measures this node's
 * consumer lag. One thread runs the checks, and any thread may read the results.
 */
public final class BrokerMonitor {
  private static final Logger LOG = Logger.getLogger(BrokerMonitor.class);
  private static final Duration RETRY_PERIOD = Duration.ofSeconds(5);
  private static final Duration USUAL_PERIOD = Duration.ofSeconds(15);
  private static final Duration RARE_PERIOD = Duration.ofMinutes(2);
  private static final Duration MAX_LAG_WITHOUT_WARNING = Duration.ofSeconds(30);
  static final int CHECKS_PER_RECEIPTS_CHECK = 10;

  /** The end offsets of the partitions, measured at a {@link System#nanoTime}. */
  private record EndOffsets(Map<TopicPartition, Long> offsets, long at) {}

  private final TopicManager topics;
  private final OffsetTracker offsetTracker;
  private final Consumer<String> rejoin;
  private final Duration period;
  private long checkedAt = System.nanoTime() - RARE_PERIOD.toNanos();
  private long checks;
  private volatile @Nullable EndOffsets latest;
  // The oldest measurement that this node has not yet reached.
  private volatile @Nullable EndOffsets oldestUnreached;
  private volatile long purgesMeasuredAt = System.nanoTime();
  private volatile String failure = "";

  /** Creates the monitor. {@code rejoin} forces a rebalance of the given topic's consumer. */
  public BrokerMonitor(
      TopicManager topics,
      OffsetTracker offsetTracker,
      Consumer<String> rejoin,
      boolean pollsRarely) {
    this.topics = topics;
    this.offsetTracker = offsetTracker;
    this.rejoin = rejoin;
    period = pollsRarely ? RARE_PERIOD : USUAL_PERIOD;
  }

  /** Blocks. Call this about once a second, from one thread. */
  public void checkIfDue() {
    Set<TopicPartition> partitions = offsetTracker.positions().keySet();
    EndOffsets known = latest;
    boolean settled =
        failure.isEmpty()
            && known != null
            && known.offsets().keySet().equals(partitions)
            && !offsetTracker.hasUncheckedGaps();
    if (System.nanoTime() - checkedAt < (settled ? period : RETRY_PERIOD).toNanos()) {
      return;
    }
    check();
  }

  void check() {
    Optional<String> missingTopics = Optional.empty();
    try {
      missingTopics = topics.createMissing();
      missingTopics.ifPresent(this::fail);
      topics.limitRetention();
      measure(offsetTracker.positions().keySet());
      failure = missingTopics.orElse("");
      checkReceiptsTopicIfDue();
    } catch (UnknownTopicOrPartitionException deleted) {
      // It is created at the next check, which leaves a moment to whoever is replacing it.
      latest = null;
      topics.noteDeletion();
      fail(missingTopics.orElse("A Kafka topic is gone: this node will create it again"));
    } catch (KafkaException e) {
      latest = null;
      if (!Thread.currentThread().isInterrupted()) {
        fail("Cannot reach the Kafka broker: " + TopicManager.reasonOf(e));
      }
    }
    checkedAt = System.nanoTime();
  }

  // No node reads this topic, so the other checks would not notice that it is gone.
  private void checkReceiptsTopicIfDue() {
    if (++checks % CHECKS_PER_RECEIPTS_CHECK == 0) {
      topics.checkExists(Topic.RECEIPTS.baseName());
    }
  }

  private void measure(Set<TopicPartition> partitions) {
    if (partitions.isEmpty()) {
      return;
    }
    topics
        .idsOf(partitions.stream().map(TopicPartition::topic).distinct().toList())
        .forEach(
            (topic, id) -> {
              if (offsetTracker.resetIfRecreated(topic, id)) {
                oldestUnreached = null;
                rejoin.accept(topic);
              }
            });
    long requestedAt = System.nanoTime();
    EndOffsets ends = new EndOffsets(topics.offsets(partitions, OffsetSpec.latest()), requestedAt);
    offsetTracker.lowerCatchUpTarget(ends.offsets(), requestedAt);
    if (eventsBefore(ends) > 0 || offsetTracker.hasUncheckedGaps()) {
      offsetTracker.checkForExpiredEvents(() -> topics.offsets(partitions, OffsetSpec.earliest()));
    }
    EndOffsets former = oldestUnreached;
    if (former == null || eventsBefore(former) == 0 || eventsBefore(ends) == 0) {
      oldestUnreached = ends;
    }
    latest = ends;
    if (offsetTracker.knowsEndOffsets()) {
      purgesMeasuredAt = requestedAt;
    }
  }

  private long eventsBefore(EndOffsets ends) {
    Map<TopicPartition, Long> next = offsetTracker.positions();
    return ends.offsets().entrySet().stream()
        .mapToLong(
            end -> Math.max(0, end.getValue() - next.getOrDefault(end.getKey(), Long.MAX_VALUE)))
        .sum();
  }

  private void fail(String warning) {
    // The reason may name the time of the attempt, so only a new kind of failure is logged.
    if (!failure.startsWith(warning.substring(0, warning.indexOf(':')))) {
      LOG.warn(warning);
    }
    failure = warning;
  }

  /**
   * Returns how many purges and provider events are yet to be applied, or null while the broker is
   * unreachable.
   */
  public @Nullable Long lag() {
    EndOffsets ends = latest;
    return ends == null ? null : eventsBefore(ends);
  }

  /**
   * Returns how long an event has been known to wait, or else how long the lag has been unknown.
   */
  public Duration lagTime() {
    EndOffsets oldest = oldestUnreached;
    if (oldest != null && eventsBefore(oldest) > 0) {
      return Duration.ofNanos(System.nanoTime() - oldest.at());
    }
    return latest == null || !offsetTracker.knowsEndOffsets()
        ? Duration.ofNanos(System.nanoTime() - purgesMeasuredAt)
        : Duration.ZERO;
  }

  public List<String> warnings() {
    List<String> warnings = new ArrayList<>();
    String failed = failure;
    if (!failed.isEmpty()) {
      warnings.add(failed);
    } else if (!offsetTracker.knowsEndOffsets()) {
      warnings.add("No purges are heard from the broker yet");
    }
    Long lag = lag();
    if (lag != null && lag > 0 && lagTime().compareTo(MAX_LAG_WITHOUT_WARNING) > 0) {
      warnings.add(
          "Kafka lag: %d purges or provider's events wait at the broker, some for %d s. Check the link, and the right to read the topics"
              .formatted(lag, lagTime().toSeconds()));
    }
    return warnings;
  }
}
