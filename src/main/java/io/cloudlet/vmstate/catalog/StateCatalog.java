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
 * This node's copy of the site's catalog, which has the latest record of each state name. It is
 * thread-safe. Reads never wait for the disk, and writes block until they are synced.
 */
public final class StateCatalog {
  static final int BUCKETS = 256;
  private static final int MAX_DELETED = 20_000;
  private static final Logger LOG = Logger.getLogger(StateCatalog.class);

  private final CatalogFiles files;
  private final TtlTimers timers;
  private final long processId = new SecureRandom().nextLong() | 1;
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

  /** Loads the catalog from disk. If the node has packs, a missing catalog counts as lost. */
  public synchronized void recover(boolean hasPacks) {
    timers.recover();
    files.read(hasPacks).forEach(this::setIfNewer);
    unsaved = !save(List.of());
  }

  /** Advances the ttl timers, and deletes the states that have expired. Call this each second. */
  public synchronized void tick() {
    List<StateRecord> live = live().toList();
    timers.keepOnly(live);
    merge(live.stream().filter(timers::hasExpired).map(StateRecord::expired).toList());
  }

  /** Saves the ttl timers at a clean stop. It blocks for at most two seconds. */
  public void saveTimers() {
    timers.save().orTimeout(2, TimeUnit.SECONDS).exceptionally(failure -> null).join();
  }

  /** Returns the record's version, or null if there is no record, or it is deleted or expired. */
  public @Nullable StateVersion contentOf(@Nullable StateRecord state) {
    return state == null || timers.hasExpired(state) ? null : state.content();
  }

  /** Builds the record of a new write through this node. Null content makes it a deletion. */
  public StateRecord next(
      StateName name, @Nullable StateRecord former, @Nullable StateVersion content, long now) {
    return next(name, former, content, now, null);
  }

  /**
   * Builds the record of a new write, which copies {@code original} from another site if that is
   * given.
   */
  public StateRecord next(
      StateName name,
      @Nullable StateRecord former,
      @Nullable StateVersion content,
      long now,
      @Nullable StateRecord original) {
    WriteHistory.Write own = new WriteHistory.Write(processId, writes.incrementAndGet());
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

  /** Returns the records after this key in key order, including deletions. */
  public Collection<StateRecord> after(String key) {
    return states.tailMap(key, false).values();
  }

  public Stream<StateRecord> live() {
    return after("").stream().filter(state -> state.content() != null);
  }

  /** As {@link #live}, between merges, so that no version is missed while it changes its name. */
  public synchronized List<StateRecord> liveSnapshot() {
    return live().toList();
  }

  public Stream<StateRecord> ownedBy(String owner) {
    return states.subMap(owner + "\n", owner + "\u000b").values().stream();
  }

  /** Returns a hash of all records, which is equal on two nodes if their catalogs are. */
  public long digest() {
    return digest;
  }

  synchronized long[] buckets() {
    return buckets.clone();
  }

  static int bucketOf(StateRecord state) {
    return Math.floorMod(state.name().key().hashCode(), BUCKETS);
  }

  /**
   * Syncs and then applies a write made through this node. If the disk fails, it throws and does
   * not apply the write.
   */
  synchronized void write(StateRecord state) {
    List<StateRecord> updates = withConflictCopies(List.of(state));
    if (!save(updates)) {
      // The record may be on the disk all the same, so its packs must stay until a rewrite.
      unsaved = true;
      throw new Problem(507, "The node cannot write its list of states; its log has the cause.");
    }
    updates.forEach(this::setIfNewer);
  }

  /**
   * Applies the records that are newer than this node's, even if the disk fails, and keeps the
   * loser of two concurrent writes under another name. Returns whether the whole catalog is on
   * disk.
   */
  public synchronized boolean merge(List<StateRecord> incoming) {
    List<StateRecord> updates = withConflictCopies(incoming);
    if (!updates.isEmpty() || unsaved) {
      unsaved = !save(updates);
    }
    updates.forEach(this::setIfNewer);
    return !unsaved;
  }

  // A conflict copy comes before the record that displaces it, so that neither a crash nor garbage
  // collection finds the losing version without a record.
  private List<StateRecord> withConflictCopies(List<StateRecord> incoming) {
    List<StateRecord> updates = new ArrayList<>();
    for (StateRecord state : incoming) {
      StateRecord known = get(state.name());
      StateRecord copy = known == null ? null : conflictCopyOf(known, state);
      if (copy != null && isNewer(copy)) {
        if (get(copy.name()) == null) {
          LOG.warnf(
              "The VM state %s was changed on two nodes that could not hear each other; the other version is kept as %s",
              state.name().name(), copy.name().name());
        }
        updates.add(copy);
      }
      if (isNewer(state)) {
        updates.add(state);
      }
    }
    return updates;
  }

  private @Nullable StateRecord conflictCopyOf(StateRecord known, StateRecord incoming) {
    boolean incomingWins = StateRecord.NEWER_LAST.compare(incoming, known) > 0;
    StateRecord loser = incomingWins ? known : incoming;
    if (contentOf(loser) == null || (incomingWins ? incoming : known).supersedes(loser)) {
      return null;
    }
    // A copy of this very write must follow a repacking, since the former packs get collected.
    StateRecord copy = loser.conflictCopy();
    if (get(copy.name()) != null || loser.name().mayShareConflictPrefix()) {
      return copy;
    }
    // A node that was away may bring an earlier version of what has been kept already.
    String prefix = loser.name().conflictKeyPrefix();
    return states.subMap(prefix, prefix + "g").values().stream()
            .filter(kept -> kept.name().equals(loser.name().forConflict(kept.writer())))
            .anyMatch(kept -> WriteHistory.of(kept).includes(WriteHistory.of(loser).own()))
        ? null
        : copy;
  }

  /**
   * Returns the reason, if any, why the catalog may lack a state. No pack may be collected while
   * there is one.
   */
  public Optional<String> fault() {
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

  private void setIfNewer(StateRecord state) {
    if (isNewer(state)) {
      set(state);
    }
  }

  private boolean isNewer(StateRecord state) {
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
      toggleInDigest(former);
      deleted.remove(former);
    }
    toggleInDigest(state);
    if (state.content() == null && deleted.add(state) && deleted.size() > MAX_DELETED) {
      toggleInDigest(
          requireNonNull(states.remove(requireNonNull(deleted.pollFirst()).name().key())));
    }
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // Writers hold the lock.
  private void toggleInDigest(StateRecord state) {
    long fingerprint = state.fingerprint();
    buckets[bucketOf(state)] ^= fingerprint;
    digest ^= fingerprint;
  }

  private boolean save(List<StateRecord> updates) {
    return files.save(states.values(), updates);
  }
}
