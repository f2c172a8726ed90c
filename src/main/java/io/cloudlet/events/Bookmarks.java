package io.cloudlet.events;

import io.cloudlet.durable.StateFile;
import io.smallrye.reactive.messaging.kafka.KafkaConsumerRebalanceListener;
import java.nio.file.Path;
import java.time.Duration;
import java.time.InstantSource;
import java.util.Collection;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.function.Function;
import java.util.stream.Collectors;
import org.apache.kafka.clients.consumer.OffsetAndTimestamp;
import org.apache.kafka.common.TopicPartition;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * How far this node has applied the topics that must not be missed. The offsets are kept in the
 * data folder and not at the broker, so a folder that is restored or replaced takes its own with
 * it.
 */
public final class Bookmarks implements KafkaConsumerRebalanceListener {
  public static final String NAME = "cloudlet-bookmarks";

  private static final Logger LOG = Logger.getLogger(Bookmarks.class);
  private static final Duration LONGEST_RECOVERY = Duration.ofHours(1);
  // The last offsets may be a transaction's markers, which no consumer sees.
  private static final Duration SILENCE_AT_THE_END = Duration.ofSeconds(3);

  /**
   * {@code since} is when the folder was first used with a broker. The offsets are void in a topic
   * of another id.
   */
  record Saved(long since, Map<String, Long> next, @Nullable Map<String, String> topicIds) {}

  private final StateFile<Saved> file;

  private final long since;
  private final Map<String, Long> next = new ConcurrentHashMap<>();
  private final Map<String, String> topicIds = new ConcurrentHashMap<>();
  private final Function<String, Optional<String>> idOfTopic;
  private final Map<String, Long> purgesToCatchUp = new ConcurrentHashMap<>();
  private final Set<TopicPartition> assigned = ConcurrentHashMap.newKeySet();
  private final Set<String> lost = ConcurrentHashMap.newKeySet();
  private final CompletableFuture<Runnable> opened = new CompletableFuture<>();
  private volatile boolean mayHoldCopies;
  private volatile boolean applying;
  private volatile long lastNews;
  private @Nullable Saved saved;

  public Bookmarks(
      Path folder,
      boolean holdsCopies,
      Function<String, Optional<String>> idOfTopic,
      InstantSource clock) {
    this.idOfTopic = idOfTopic;

    mayHoldCopies = holdsCopies;
    file = new StateFile<>(folder.resolve("offsets.json"), Saved.class);
    saved = file.read().orElse(null);
    since = saved == null ? clock.millis() : saved.since();
    next.putAll(saved == null ? Map.of() : saved.next());
    topicIds.putAll(saved == null || saved.topicIds() == null ? Map.of() : saved.topicIds());
  }

  /** Events wait for this. {@code missedPurges} must make its effect last before it returns. */
  public void open(Runnable missedPurges) {
    opened.complete(missedPurges);
  }

  /** From now on a purge from before the first offset could matter. */
  public void serving() {
    mayHoldCopies = true;
  }

  @Override
  public void onPartitionsAssigned(
      org.apache.kafka.clients.consumer.Consumer<?, ?> consumer,
      Collection<TopicPartition> offered) {
    // A node that restarts at once gets its former partitions back, even those that are gone.
    // Asking for their offsets would block, and then fail for all.
    List<TopicPartition> partitions =
        offered.stream().filter(partition -> exists(consumer, partition)).toList();
    if (partitions.size() < offered.size()) {
      consumer.enforceRebalance();
    }
    Map<TopicPartition, Long> firsts = consumer.beginningOffsets(partitions);
    Map<TopicPartition, Long> ends = consumer.endOffsets(partitions);
    Map<String, Optional<String>> ids = new HashMap<>();
    // A topic that is made anew may have fewer partitions.
    Set<String> topics = partitions.stream().map(TopicPartition::topic).collect(Collectors.toSet());
    assigned.removeIf(old -> topics.contains(old.topic()) && !consumer.assignment().contains(old));
    for (TopicPartition partition : partitions) {
      Optional<String> id = ids.computeIfAbsent(partition.topic(), idOfTopic);
      boolean madeAnew =
          id.isPresent() && !id.get().equals(topicIds.getOrDefault(partition.toString(), id.get()));
      boolean purges = carriesPurges(partition);
      long first = firsts.getOrDefault(partition, 0L);
      long end = ends.getOrDefault(partition, 0L);
      Long known = next.get(partition.toString());
      long wanted =
          known != null
              ? known
              : !purges ? firstSince(consumer, partition, end) : mayHoldCopies ? 0 : end;
      if (madeAnew || wanted < first || wanted > end) {
        LOG.warnf("The broker no longer has the events of %s from offset %d on", partition, wanted);
        wanted = first;
        if (purges) {
          lost.add(partition.toString());
        }
      }
      consumer.seek(partition, wanted);
      next.put(partition.toString(), wanted);
      id.ifPresent(current -> topicIds.put(partition.toString(), current));
      assigned.add(partition);
      if (purges) {
        lastNews = System.nanoTime();
        purgesToCatchUp.put(partition.toString(), end);
      }
    }
  }

  private static boolean exists(
      org.apache.kafka.clients.consumer.Consumer<?, ?> consumer, TopicPartition partition) {
    return partition.partition() < consumer.partitionsFor(partition.topic()).size();
  }

  private static boolean carriesPurges(TopicPartition partition) {
    return partition.topic().equals(Topic.CONSISTENCY.baseName());
  }

  private long firstSince(
      org.apache.kafka.clients.consumer.Consumer<?, ?> consumer,
      TopicPartition partition,
      long end) {
    OffsetAndTimestamp found = consumer.offsetsForTimes(Map.of(partition, since)).get(partition);
    return found == null ? end : found.offset();
  }

  /** Runs the handler, which may block, and then moves on. */
  void apply(TopicPartition partition, long offset, Runnable handler) {
    opened.copy().orTimeout(LONGEST_RECOVERY.toSeconds(), TimeUnit.SECONDS).join();
    boolean purges = carriesPurges(partition);
    if (offset == 0 && next.getOrDefault(partition.toString(), 0L) > 0) {
      idOfTopic.apply(partition.topic()).ifPresent(id -> noticeId(partition.topic(), id));
    }
    if (offset >= next.getOrDefault(partition.toString(), 0L)) {
      if (purges) {
        applying = true;
      }
      handler.run();
      next.put(partition.toString(), offset + 1);
      if (purges) {
        lastNews = System.nanoTime();
        applying = false;
      }
    }
  }

  /** A topic may be made anew under a running consumer, which is not told. */
  synchronized void noticeId(String topic, String id) {
    for (TopicPartition partition : assigned) {
      String name = partition.toString();
      if (partition.topic().equals(topic) && !id.equals(topicIds.getOrDefault(name, id))) {
        LOG.warnf("The broker no longer has the events of %s: the topic was made anew", name);
        if (carriesPurges(partition)) {
          lost.add(name);
        }
        next.put(name, 0L);
        topicIds.put(name, id);
      }
    }
  }

  /** The next offset of each partition. */
  Map<TopicPartition, Long> positions() {
    return assigned.stream()
        .collect(
            Collectors.toMap(
                partition -> partition, partition -> next.getOrDefault(partition.toString(), 0L)));
  }

  /** Whether the broker has told where the purges end. */
  public boolean isPlaced() {
    return !purgesToCatchUp.isEmpty();
  }

  /** Whether all purges are applied that the broker had when this node found it. */
  public boolean isCaughtUp() {
    return isPlaced()
        && opened.isDone()
        && lost.isEmpty()
        && (purgesToCatchUp.entrySet().stream()
                .allMatch(end -> next.getOrDefault(end.getKey(), 0L) >= end.getValue())
            || (!applying && System.nanoTime() - lastNews > SILENCE_AT_THE_END.toNanos()));
  }

  /** Blocks. Call this often, from one thread, once it is open. */
  public void save() {
    // Read first: an offset that has jumped a gap may be saved only after the gap was acted on.
    Map<String, String> ids = new TreeMap<>(topicIds);
    Saved now = new Saved(since, new TreeMap<>(next), ids);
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
