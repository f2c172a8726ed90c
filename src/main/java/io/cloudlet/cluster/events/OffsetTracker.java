package io.cloudlet.cluster.events;

import static java.util.Objects.requireNonNull;

import io.cloudlet.store.files.StateFile;
import io.smallrye.reactive.messaging.kafka.KafkaConsumerRebalanceListener;
import java.nio.file.Path;
import java.time.Duration;
import java.time.InstantSource;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.apache.kafka.clients.consumer.Consumer;
import org.apache.kafka.clients.consumer.OffsetAndTimestamp;
import org.apache.kafka.common.KafkaException;
import org.apache.kafka.common.TopicPartition;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * Tracks how far this node has applied the topics that must not be missed: purges and the
 * provider's events. The offsets are saved in the data folder and not at the broker, so they still
 * match the stored copies if the folder is restored or replaced.
 *
 * <p>It also detects lost purges, as when records have expired or the topic was recreated, and then
 * runs the callback given to {@link #open}. The consumers' polling threads, the channels' workers
 * and {@link BrokerMonitor} call it concurrently.
 */
public final class OffsetTracker implements KafkaConsumerRebalanceListener {
  public static final String NAME = "cloudlet-bookmarks";

  private static final Logger LOG = Logger.getLogger(OffsetTracker.class);
  private static final Duration MAX_RECOVERY = Duration.ofHours(1);

  /**
   * The saved state. {@code since} is when the folder was first used with a broker. An offset is
   * valid only while its topic has the saved id.
   */
  record SavedOffsets(long since, Map<String, Long> next, @Nullable Map<String, String> topicIds) {}

  /** There is no record to apply from {@code afterRecords} up to the consumer's position. */
  private record Polled(long afterRecords, long position) {}

  /**
   * The end offsets of the purge topic when the consumer got its partitions, at a {@link
   * System#nanoTime}.
   */
  private record CatchUpTarget(Map<TopicPartition, Long> ends, long setAt) {}

  private final StateFile<SavedOffsets> file;
  private final long since;
  private final Map<String, Long> next = new ConcurrentHashMap<>();
  private final Map<String, String> topicIds = new ConcurrentHashMap<>();
  private final Function<String, String> idOfTopic;
  private final Map<TopicPartition, Polled> polled = new ConcurrentHashMap<>();
  private final OffsetGaps uncheckedGaps = new OffsetGaps();
  private final Set<TopicPartition> assigned = ConcurrentHashMap.newKeySet();
  private final Set<String> lost = ConcurrentHashMap.newKeySet();
  private final CompletableFuture<Runnable> opened = new CompletableFuture<>();
  private volatile boolean mayHoldCopies;
  private volatile @Nullable CatchUpTarget target;
  private @Nullable SavedOffsets saved;

  /**
   * Loads the saved offsets. {@code idOfTopic} may block, and throws if the broker does not
   * respond.
   */
  public OffsetTracker(
      Path folder, boolean holdsCopies, Function<String, String> idOfTopic, InstantSource clock) {
    this.idOfTopic = idOfTopic;

    mayHoldCopies = holdsCopies;
    file = new StateFile<>(folder.resolve("offsets.json"), SavedOffsets.class);
    saved = file.read().orElse(null);
    since = saved == null ? clock.millis() : saved.since();
    next.putAll(saved == null ? Map.of() : saved.next());
    topicIds.putAll(saved == null || saved.topicIds() == null ? Map.of() : saved.topicIds());
  }

  /**
   * Lets events be applied; until this call they wait. {@code missedPurges} runs when purges were
   * lost, and must make its effect durable before it returns.
   */
  public void open(Runnable missedPurges) {
    opened.complete(missedPurges);
  }

  /**
   * Notes that the node may now store copies. A partition without a saved offset must then be read
   * from its start, since any purge in it could matter.
   */
  public void markServing() {
    mayHoldCopies = true;
  }

  @Override
  public void onPartitionsAssigned(Consumer<?, ?> consumer, Collection<TopicPartition> offered) {
    try {
      // A static member that restarts gets its former partitions back, though the topic may have
      // more or fewer by now. Asking for the offsets of one that is gone would block, then fail.
      Set<TopicPartition> existing =
          Stream.concat(
                  consumer.subscription().stream(), offered.stream().map(TopicPartition::topic))
              .distinct()
              .flatMap(topic -> consumer.partitionsFor(topic).stream())
              .map(info -> new TopicPartition(info.topic(), info.partition()))
              .collect(Collectors.toSet());
      if (!existing.equals(consumer.assignment())) {
        consumer.enforceRebalance();
      }
      seek(consumer, offered.stream().filter(existing::contains).toList(), existing);
    } catch (KafkaException e) {
      // The consumer would go on without the saved offsets, and this node would never catch up.
      consumer.enforceRebalance();
      throw e;
    }
  }

  private void seek(
      Consumer<?, ?> consumer, List<TopicPartition> partitions, Set<TopicPartition> existing) {
    Map<TopicPartition, Long> firsts = consumer.beginningOffsets(partitions);
    Map<TopicPartition, Long> ends = consumer.endOffsets(partitions);
    Map<String, String> ids = new HashMap<>();
    partitions.forEach(partition -> ids.computeIfAbsent(partition.topic(), idOfTopic));
    assigned.removeIf(old -> ids.containsKey(old.topic()) && !existing.contains(old));
    for (TopicPartition partition : partitions) {
      String name = partition.toString();
      String id = requireNonNull(ids.get(partition.topic()));
      long first = firsts.getOrDefault(partition, 0L);
      long end = ends.getOrDefault(partition, 0L);
      Long known = next.get(name);
      long wanted =
          known != null
              ? known
              : !carriesPurges(partition)
                  ? firstSince(consumer, partition, end)
                  : mayHoldCopies ? 0 : end;
      if (!id.equals(topicIds.getOrDefault(name, id)) || wanted < first || wanted > end) {
        noticeLoss(partition, wanted);
        wanted = first;
      }
      consumer.seek(partition, wanted);
      polled.remove(partition);
      next.put(name, wanted);
      topicIds.put(name, id);
      assigned.add(partition);
    }
    if (partitions.containsAll(existing)
        && partitions.stream().anyMatch(OffsetTracker::carriesPurges)) {
      target = new CatchUpTarget(new ConcurrentHashMap<>(ends), System.nanoTime());
    }
  }

  private void noticeLoss(TopicPartition partition, long offset) {
    LOG.warnf("The broker no longer has the events of %s from offset %d on", partition, offset);
    if (carriesPurges(partition)) {
      lost.add(partition.toString());
    }
  }

  private static boolean carriesPurges(TopicPartition partition) {
    return partition.topic().equals(Topic.CONSISTENCY.baseName());
  }

  private long firstSince(Consumer<?, ?> consumer, TopicPartition partition, long end) {
    OffsetAndTimestamp found = consumer.offsetsForTimes(Map.of(partition, since)).get(partition);
    return found == null ? end : found.offset();
  }

  /**
   * Runs the handler, which may block, and then advances the offset. A record that was already
   * applied is skipped.
   */
  void apply(TopicPartition partition, long offset, Runnable handler) {
    opened.copy().orTimeout(MAX_RECOVERY.toSeconds(), TimeUnit.SECONDS).join();
    if (offset == 0 && nextOf(partition) > 0) {
      try {
        resetIfRecreated(partition.topic(), idOfTopic.apply(partition.topic()));
      } catch (KafkaException unreachable) {
        LOG.debugf("The next check of the lag will ask for the id of %s", partition.topic());
      }
    }
    long expected = nextOf(partition);
    if (offset >= expected) {
      if (offset > expected) {
        uncheckedGaps.add(partition, expected);
      }
      handler.run();
      next.merge(partition.toString(), offset + 1, Math::max);
      passEmptyOffsets(partition);
    }
  }

  /** A poll has moved the consumer to {@code position}. Its records are yet to be applied. */
  void polled(TopicPartition partition, OptionalLong lastRecord, long position) {
    Polled former = polled.getOrDefault(partition, new Polled(0, 0));
    long afterRecords = lastRecord.isPresent() ? lastRecord.getAsLong() + 1 : former.afterRecords();
    polled.put(partition, new Polled(afterRecords, position));
    passEmptyOffsets(partition);
  }

  private void passEmptyOffsets(TopicPartition partition) {
    Polled last = polled.get(partition);
    if (last != null) {
      next.computeIfPresent(
          partition.toString(),
          (name, offset) -> {
            if (offset < last.afterRecords() || offset >= last.position()) {
              return offset;
            }
            uncheckedGaps.add(partition, offset);
            return last.position();
          });
    }
  }

  private long nextOf(TopicPartition partition) {
    return next.getOrDefault(partition.toString(), 0L);
  }

  private long checkedNextOf(TopicPartition partition) {
    return Math.min(
        nextOf(partition), uncheckedGaps.starts().getOrDefault(partition, Long.MAX_VALUE));
  }

  /**
   * Restarts at offset 0 if the topic has a new id, and returns whether it has. A running consumer
   * is not told when its topic is recreated.
   */
  synchronized boolean resetIfRecreated(String topic, String id) {
    boolean recreated = false;
    for (TopicPartition partition : assigned) {
      String name = partition.toString();
      if (partition.topic().equals(topic) && !id.equals(topicIds.getOrDefault(name, id))) {
        noticeLoss(partition, nextOf(partition));
        polled.remove(partition);
        next.put(name, 0L);
        topicIds.put(name, id);
        recreated = true;
      }
    }
    return recreated;
  }

  /**
   * Lowers the offsets that this node must reach if the topic has become shorter. {@code
   * requestedAt} is the {@link System#nanoTime} before the request to the broker.
   */
  void lowerCatchUpTarget(Map<TopicPartition, Long> ends, long requestedAt) {
    CatchUpTarget former = target;
    if (former != null && requestedAt - former.setAt() > 0) {
      former
          .ends()
          .replaceAll((partition, end) -> Math.min(end, ends.getOrDefault(partition, end)));
    }
  }

  boolean hasUncheckedGaps() {
    return !uncheckedGaps.starts().isEmpty();
  }

  /**
   * Detects events that expired before they were read, which a running consumer skips silently.
   * {@code firstOffsets} fetches the first offset of each partition from the broker.
   */
  void checkForExpiredEvents(Supplier<Map<TopicPartition, Long>> firstOffsets) {
    Map<TopicPartition, Long> gaps = uncheckedGaps.beginCheck();
    firstOffsets
        .get()
        .forEach(
            (partition, first) -> {
              long wanted = gaps.getOrDefault(partition, nextOf(partition));
              if (wanted < first) {
                noticeLoss(partition, wanted);
                next.merge(partition.toString(), first, Math::max);
              }
            });
    uncheckedGaps.endCheck();
  }

  /** The next offset of each partition. */
  Map<TopicPartition, Long> positions() {
    return assigned.stream().collect(Collectors.toMap(partition -> partition, this::nextOf));
  }

  /** Whether the consumer has got the purge topic's partitions, and knows their end offsets. */
  public boolean knowsEndOffsets() {
    return target != null;
  }

  /**
   * Whether this node has applied all purges that the broker had when the consumer got its
   * partitions. Only offsets decide this, since a slow link may be silent for minutes in the middle
   * of a backlog.
   */
  public boolean isCaughtUp() {
    CatchUpTarget wanted = target;
    // A loss is recorded before the offset jumps, so it must be read after the offsets.
    return wanted != null
        && opened.isDone()
        && wanted.ends().entrySet().stream()
            .allMatch(end -> checkedNextOf(end.getKey()) >= end.getValue())
        && lost.isEmpty();
  }

  /**
   * Acts on lost purges, and then writes the offsets if they have changed. It blocks. Call this
   * often, from one thread, after {@link #open}.
   */
  public void save() {
    // Read first: an offset that has jumped a gap may be saved only after the gap was acted on.
    Map<String, String> ids = new TreeMap<>(topicIds);
    Map<String, Long> offsets = new TreeMap<>(next);
    uncheckedGaps
        .starts()
        .forEach((partition, gap) -> offsets.merge(partition.toString(), gap, Math::min));
    SavedOffsets now = new SavedOffsets(since, offsets, ids);
    Set<String> gaps = Set.copyOf(lost);
    if (!gaps.isEmpty()) {
      opened.join().run();
      lost.removeAll(gaps);
    }
    if (!now.equals(saved)) {
      file.write(now);
      saved = now;
    }
  }
}
