package io.cloudlet.vmstate.catalog;

import static java.util.Objects.requireNonNull;

import io.cloudlet.proxy.message.Problem;
import java.nio.file.Path;
import java.security.SecureRandom;
import java.util.ArrayList;
import java.util.Collection;
import java.util.List;
import java.util.NavigableMap;
import java.util.Optional;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongSupplier;
import java.util.stream.Stream;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * This node's copy of the site's list of states. Reads take no lock; writes block until they are
 * synced.
 */
public final class StateCatalog {
  static final int BUCKETS = 256;
  private static final int MAX_DELETED = 20_000;
  private static final Logger LOG = Logger.getLogger(StateCatalog.class);

  private final CatalogFiles files;
  private final TtlTimers timers;
  private final long process = new SecureRandom().nextLong() | 1;
  private final AtomicLong writes = new AtomicLong();
  private final NavigableMap<String, StateRecord> states = new ConcurrentSkipListMap<>();
  private final TreeSet<StateRecord> deleted = new TreeSet<>(StateRecord.NEWER_LAST);
  private final long[] buckets = new long[BUCKETS];
  private volatile long digest;
  private volatile boolean unsaved;

  /** {@code nanoTime} is a monotonic clock. */
  public StateCatalog(Path folder, LongSupplier nanoTime) {
    files = new CatalogFiles(folder);
    timers = new TtlTimers(folder, nanoTime);
  }

  /** With packs on the disk, a missing list is a lost one. */
  public synchronized void recover(boolean hasPacks) {
    timers.recover();
    files.read(hasPacks).forEach(this::setIfNews);
    unsaved = !save(List.of());
  }

  /** Counts the ttls on, and deletes the states whose ttl is over. Call this each second. */
  public synchronized void tick() {
    List<StateRecord> live = live().toList();
    timers.keepOnly(live);
    merge(live.stream().filter(timers::hasExpired).map(StateRecord::expired).toList());
  }

  /** For a clean stop. Blocks for a moment at most. */
  public void saveTimers() {
    timers.save().orTimeout(2, TimeUnit.SECONDS).exceptionally(failure -> null).join();
  }

  /** Null if there is no record, or it is deleted or expired. */
  public @Nullable StateVersion contentOf(@Nullable StateRecord state) {
    return state == null || timers.hasExpired(state) ? null : state.content();
  }

  /** The record of a new write through this node; without content, of a deletion. */
  public StateRecord next(
      StateName name, @Nullable StateRecord former, @Nullable StateVersion content, long now) {
    return next(name, former, content, now, null);
  }

  /** With {@code original}, the write copies that record of another site. */
  public StateRecord next(
      StateName name,
      @Nullable StateRecord former,
      @Nullable StateVersion content,
      long now,
      @Nullable StateRecord original) {
    WriteHistory.Write own = new WriteHistory.Write(process, writes.incrementAndGet());
    return new StateRecord(
        name,
        former == null ? now : Math.max(now, former.version() + 1),
        WriteHistory.after(own, former, original).text(),
        0,
        content,
        former == null || content == null ? StateRecord.FirstReads.NONE : former.firstReads());
  }

  public @Nullable StateRecord get(StateName name) {
    return states.get(name.key());
  }

  /** In the order of their keys, deleted ones too. */
  public Collection<StateRecord> after(String key) {
    return states.tailMap(key, false).values();
  }

  public Stream<StateRecord> live() {
    return after("").stream().filter(state -> state.content() != null);
  }

  public Stream<StateRecord> ownedBy(String owner) {
    return states.subMap(owner + "\n", owner + "\u000b").values().stream();
  }

  /** Equal on two nodes if their lists are. */
  public long digest() {
    return digest;
  }

  synchronized long[] buckets() {
    return buckets.clone();
  }

  static int bucketOf(StateRecord state) {
    return Math.floorMod(state.name().key().hashCode(), BUCKETS);
  }

  /** This node's own write. If the disk fails, it does not take effect. */
  synchronized void write(StateRecord state) {
    List<StateRecord> news = withConflictCopies(List.of(state));
    if (!save(news)) {
      throw new Problem(507, "The node cannot write its list of states; its log has the cause.");
    }
    news.forEach(this::setIfNews);
  }

  /**
   * Takes what is newer than it has, and keeps the loser of two concurrent writes under another
   * name. Returns whether all that it has is on the disk.
   */
  public synchronized boolean merge(List<StateRecord> heard) {
    List<StateRecord> news = withConflictCopies(heard);
    if (!news.isEmpty() || unsaved) {
      unsaved = !save(news);
    }
    news.forEach(this::setIfNews);
    return !unsaved;
  }

  // A copy comes before the record that displaces it, so no crash and no sweep falls between them.
  private List<StateRecord> withConflictCopies(List<StateRecord> heard) {
    List<StateRecord> news = new ArrayList<>();
    for (StateRecord state : heard) {
      StateRecord known = get(state.name());
      StateRecord copy = known == null ? null : conflictCopyOf(known, state);
      if (copy != null && isNews(copy)) {
        LOG.warnf(
            "The VM state %s was changed on two nodes that could not hear each other; the other version is kept as %s",
            state.name().name(), copy.name().name());
        news.add(copy);
      }
      if (isNews(state)) {
        news.add(state);
      }
    }
    return news;
  }

  private @Nullable StateRecord conflictCopyOf(StateRecord known, StateRecord heard) {
    boolean heardWins = StateRecord.NEWER_LAST.compare(heard, known) > 0;
    StateRecord loser = heardWins ? known : heard;
    if (contentOf(loser) == null || (heardWins ? heard : known).supersedes(loser)) {
      return null;
    }
    // A node that was away may bring an earlier version of what has been kept already.
    String prefix = loser.name().conflictKeyPrefix();
    return states.subMap(prefix, prefix + "g").values().stream()
            .filter(kept -> kept.name().equals(loser.name().forConflict(kept.writer())))
            .anyMatch(kept -> WriteHistory.of(kept).includes(WriteHistory.of(loser).own()))
        ? null
        : loser.conflictCopy();
  }

  /** Why the list may lack a state, so that no pack may be swept. */
  public Optional<String> doubt() {
    return unsaved
        ? Optional.of("the list of states cannot be written")
        : files
            .damageMarker()
            .map(
                marker ->
                    "the list of states was missing or damaged; remove "
                        + marker
                        + " once no state is missing");
  }

  private void setIfNews(StateRecord state) {
    if (isNews(state)) {
      set(state);
    }
  }

  private boolean isNews(StateRecord state) {
    StateRecord known = get(state.name());
    return known != null
        ? StateRecord.NEWER_LAST.compare(state, known) > 0
        : state.content() != null
            || deleted.size() < MAX_DELETED
            || StateRecord.NEWER_LAST.compare(state, deleted.first()) > 0;
  }

  private void set(StateRecord state) {
    timers.start(state);
    StateRecord former = states.put(state.name().key(), state);
    if (former != null) {
      toggle(former);
      deleted.remove(former);
    }
    toggle(state);
    if (state.content() == null && deleted.add(state) && deleted.size() > MAX_DELETED) {
      toggle(requireNonNull(states.remove(requireNonNull(deleted.pollFirst()).name().key())));
    }
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // Writers hold the lock.
  private void toggle(StateRecord state) {
    long fingerprint = state.fingerprint();
    buckets[bucketOf(state)] ^= fingerprint;
    digest ^= fingerprint;
  }

  private boolean save(List<StateRecord> news) {
    return files.save(states.values(), news);
  }
}
