package io.cloudlet.cluster.events;

import java.util.HashMap;
import java.util.Map;
import org.apache.kafka.common.TopicPartition;

/**
 * The offsets that a consumer has skipped, until the broker has been asked about them. A gap is
 * harmless if it held a transaction's marker or aborted records, and a loss if its records had
 * expired. The consumer cannot tell which. Any thread may call it.
 */
final class OffsetGaps {
  // Both hold the first offset that was skipped in each partition.
  private final Map<TopicPartition, Long> unchecked = new HashMap<>();
  private final Map<TopicPartition, Long> sinceCheckBegan = new HashMap<>();

  /** Call this before the offset moves past the gap that starts at {@code offset}. */
  synchronized void add(TopicPartition partition, long offset) {
    unchecked.merge(partition, offset, Math::min);
    sinceCheckBegan.merge(partition, offset, Math::min);
  }

  /** Returns where each partition's first unchecked gap starts. */
  synchronized Map<TopicPartition, Long> starts() {
    return Map.copyOf(unchecked);
  }

  /** As {@link #starts}. Call it before the request to the broker. */
  synchronized Map<TopicPartition, Long> beginCheck() {
    sinceCheckBegan.clear();
    return starts();
  }

  /** Forgets the gaps that were checked, and keeps those that opened during the check. */
  synchronized void endCheck() {
    unchecked.clear();
    unchecked.putAll(sinceCheckBegan);
  }
}
