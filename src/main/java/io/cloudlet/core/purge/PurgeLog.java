package io.cloudlet.core.purge;

import static java.util.Objects.requireNonNull;

import io.cloudlet.core.purge.StoredPurges.AppliedRecord;
import io.cloudlet.core.purge.StoredPurges.History;
import io.cloudlet.core.purge.StoredPurges.JournalLine;
import io.cloudlet.core.purge.StoredPurges.Snapshot;
import io.cloudlet.core.purge.StoredPurges.Storage;
import java.time.Duration;
import java.time.InstantSource;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A node's purge records, in the order in which it applied them. Any thread may call it. Changes
 * take its monitor, while {@link #epoch} takes no lock.
 *
 * <p>A record is retired once the store has been swept for it, and it is old or the log is short of
 * room. Its source's count stays, so a node that never saw it learns that it has missed a purge.
 */
public final class PurgeLog {
  private static final long STAMPS_PER_RUN = 1L << 32;
  private static final int MAX_IDLE_SOURCES = 64;
  private static final long MAX_BATCH = 1024 * 1024;
  private static final PurgeRecord MISSED_HERE =
      new PurgeRecord("", 0, "", PurgeMode.MISSED, PurgeScope.EVERYTHING);

  private record RecordId(String source, long number) {}

  private final Storage storage;
  private final long budget;
  private final InstantSource clock;
  private final Supplier<String> newName;
  private final String id;
  private final String memory;
  private final Deque<AppliedRecord> live = new ArrayDeque<>();
  private final Map<RecordId, PurgeRecord> byId = new ConcurrentHashMap<>();
  private final Set<String> causes = new HashSet<>();
  private final Map<String, Long> counts = new HashMap<>();
  private final Map<String, Long> retired = new HashMap<>();
  private String source;
  private long era;
  private long stamp;
  private long weight;
  private long unsureBelow;
  private volatile long retiredThrough;
  private volatile PurgeIndex index = new PurgeIndex();
  private volatile PurgeEpoch epoch;

  /** {@code budget} is the heap that records may take; {@code newName} returns random names. */
  public PurgeLog(
      History history,
      Storage storage,
      long budget,
      InstantSource clock,
      Supplier<String> newName) {
    this.storage = storage;
    this.budget = budget;
    this.clock = clock;
    this.newName = newName;
    source = newName.get();
    Optional<Snapshot> base =
        history.lines().stream().map(JournalLine::base).filter(Objects::nonNull).findFirst();
    id = base.map(Snapshot::id).orElse(source + "/");
    memory = history.incomplete() ? source : base.map(Snapshot::memory).orElse(id);
    history.lines().forEach(line -> replay(line, history.incomplete()));
    stamp = Math.max(stamp, history.lastStamp());
    // Stored copies may have stamps that a crash kept out of the journal, so each start skips far
    // ahead. The clock covers the case in which even this start is not journaled.
    stamp = Math.max(stamp + STAMPS_PER_RUN, Math.min(clock.millis(), 1L << 42) << 20);
    if (history.incomplete()) {
      addLive(new AppliedRecord(MISSED_HERE, ++stamp, clock.millis(), false));
    }
    epoch = new PurgeEpoch(this, stamp, 0, new VersionVector(era, counts));
    save();
  }

  private void replay(JournalLine line, boolean incomplete) {
    Snapshot base = line.base();
    if (base != null) {
      stamp = Math.max(stamp, base.stamp());
      retiredThrough = base.retiredThrough();
      era = base.known().era();
      counts.putAll(incomplete ? base.retired() : base.known().counts());
      retired.putAll(base.retired());
    }
    AppliedRecord applied = line.applied();
    if (applied != null) {
      addLive(incomplete ? withoutGap(applied) : applied);
    }
  }

  // A source's records must be counted without a gap. A record that follows a lost one is therefore
  // renumbered as this node's own, so that peers can still send the lost one.
  private AppliedRecord withoutGap(AppliedRecord applied) {
    PurgeRecord purge = applied.mark();
    return purge.number() <= counts.getOrDefault(purge.source(), 0L) + 1
        ? applied
        : new AppliedRecord(
            nextRecord(purge.cause(), purge.force(), purge.scope()),
            applied.stamp(),
            applied.at(),
            applied.repeat());
  }

  private PurgeRecord nextRecord(String cause, PurgeMode mode, PurgeScope scope) {
    return new PurgeRecord(source, counts.getOrDefault(source, 0L) + 1, cause, mode, scope);
  }

  /** Returns an identifier that changes when this node loses records or its whole data folder. */
  public String memory() {
    return memory;
  }

  /** Rewrites the journal as a snapshot followed by the live records. */
  public synchronized void save() {
    Snapshot base =
        new Snapshot(
            id, stamp, retiredThrough, new VersionVector(era, counts), Map.copyOf(retired), memory);
    storage
        .rewrite()
        .accept(
            Stream.concat(
                    Stream.of(new JournalLine(base, null)),
                    live.stream().map(applied -> new JournalLine(null, applied)))
                .toList());
  }

  public PurgeEpoch epoch() {
    return epoch;
  }

  /** Applies a new purge, unless a live record has the same cause. */
  public synchronized void issue(String cause, PurgeMode mode, PurgeScope scope) {
    if (!causes.contains(cause)) {
      apply(nextRecord(cause, mode, scope));
      publish();
    }
  }

  /** Forces revalidation of every copy on this node, because purges were lost. */
  public synchronized void recordMissedPurges() {
    apply(MISSED_HERE);
    publish();
  }

  /** Like {@link #recordMissedPurges}, for every node of the site. */
  public void recordMissedPurgesInSite() {
    issue("", PurgeMode.MISSED, PurgeScope.EVERYTHING);
  }

  /** From now until {@link #endCatchUp}, the copies that are already stored need revalidation. */
  public synchronized void beginCatchUp() {
    unsureBelow = ++stamp;
    publish();
  }

  public synchronized void endCatchUp() {
    unsureBelow = 0;
    publish();
  }

  /**
   * Returns as many of the records that another node lacks as fit in one message. There are none if
   * its version vector is unknown.
   */
  public synchronized PurgeDelta deltaFor(@Nullable VersionVector other) {
    List<PurgeRecord> marks = new ArrayList<>();
    long size = 0;
    for (String from : other == null ? Set.<String>of() : counts.keySet()) {
      long first =
          Math.max(requireNonNull(other).countOf(from), retired.getOrDefault(from, 0L)) + 1;
      for (PurgeRecord purge = find(from, first);
          purge != null && size < MAX_BATCH;
          purge = find(from, purge.number() + 1)) {
        marks.add(purge);
        size += purge.weight();
      }
    }
    return new PurgeDelta(epoch.known(), Map.copyOf(retired), marks);
  }

  /** Applies another node's delta. Deltas may be repeated, and may arrive in any order. */
  public synchronized void merge(PurgeDelta delta) {
    if (delta.known().era() > era) {
      enterEra(delta.known().era());
    }
    if (delta.known().era() < era || epoch.known().includes(delta.known())) {
      return;
    }
    List<String> gaps =
        delta.retired().keySet().stream()
            .filter(from -> delta.retired().getOrDefault(from, 0L) > counts.getOrDefault(from, 0L))
            .toList();
    if (!gaps.isEmpty()) {
      apply(MISSED_HERE);
      gaps.forEach(from -> counts.put(from, delta.retired().get(from)));
      gaps.forEach(from -> retired.put(from, delta.retired().get(from)));
      save();
    }
    for (PurgeRecord purge : delta.marks()) {
      // A node that is catching up can wait for its sweep instead of overflowing the log.
      if (unsureBelow > 0 && isFull()) {
        break;
      }
      if (purge.number() == counts.getOrDefault(purge.source(), 0L) + 1) {
        apply(purge);
      }
    }
    publish();
  }

  private void apply(PurgeRecord purge) {
    boolean repeat = causes.contains(purge.cause());
    AppliedRecord applied =
        new AppliedRecord(purge, repeat ? stamp : ++stamp, clock.millis(), repeat);
    addLive(applied);
    storage.append().accept(new JournalLine(null, applied));
    if (weight > budget) {
      // Records are arriving faster than the store is swept. Replace them all with one that covers
      // everything.
      addLive(new AppliedRecord(MISSED_HERE, ++stamp, clock.millis(), false));
      retireWhile(oldest -> live.size() > 1);
    }
  }

  private void addLive(AppliedRecord applied) {
    PurgeRecord purge = applied.mark();
    live.add(applied);
    weight += purge.weight();
    stamp = Math.max(stamp, applied.stamp());
    if (!purge.cause().isEmpty()) {
      causes.add(purge.cause());
    }
    if (!purge.source().isEmpty()) {
      byId.put(new RecordId(purge.source(), purge.number()), purge);
      counts.merge(purge.source(), purge.number(), Math::max);
    }
    if (!applied.repeat()) {
      index.add(purge, applied.stamp());
    }
  }

  /** Whether {@link #retire} has work, once the store has been swept. */
  public synchronized boolean hasRecordsToRetire(Duration retention) {
    // Each retirement rewrites the journal, so wait until there is a batch.
    return isHalfFull()
        || (!live.isEmpty() && isOlder(live.element(), retention.plus(retention.dividedBy(8))));
  }

  /** Whether records must be retired early, for lack of room. */
  public synchronized boolean isHalfFull() {
    return weight > budget / 2;
  }

  /** Whether new records should wait for the sweep. */
  public synchronized boolean isFull() {
    return weight > budget * 5 / 8;
  }

  private boolean isOlder(AppliedRecord applied, Duration age) {
    return Math.abs(clock.millis() - applied.at()) > age.toMillis();
  }

  /** Retires records. The store must already be swept for all those up to {@code swept}. */
  public synchronized void retire(long swept, Duration retention) {
    retireWhile(
        oldest ->
            oldest.stamp() <= swept && (isOlder(oldest, retention) || weight > budget * 3 / 8));
    if (counts.keySet().stream().filter(this::isIdle).count() > MAX_IDLE_SOURCES) {
      enterEra(era + 1);
    }
  }

  private void retireWhile(Predicate<AppliedRecord> isDue) {
    List<PurgeRecord> leaving = new ArrayList<>();
    while (!live.isEmpty() && isDue.test(live.element())) {
      AppliedRecord applied = live.remove();
      PurgeRecord purge = applied.mark();
      weight -= purge.weight();
      retiredThrough = applied.stamp();
      causes.remove(purge.cause());
      if (byId.remove(new RecordId(purge.source(), purge.number())) != null) {
        retired.merge(purge.source(), purge.number(), Math::max);
        leaving.add(purge);
      }
    }
    storage.archive().accept(leaving);
    PurgeIndex rest = new PurgeIndex();
    live.stream()
        .filter(applied -> !applied.repeat())
        .forEach(applied -> rest.add(applied.mark(), applied.stamp()));
    index = rest;
    save();
  }

  private boolean isIdle(String from) {
    return Objects.equals(counts.get(from), retired.get(from));
  }

  // Once a source is forgotten, no node can tell who missed its records, so all assume they did.
  private void enterEra(long next) {
    era = next;
    counts.keySet().removeIf(this::isIdle);
    retired.keySet().retainAll(counts.keySet());
    source = newName.get();
    recordMissedPurgesInSite();
    save();
  }

  private void publish() {
    epoch = new PurgeEpoch(this, stamp, unsureBelow, new VersionVector(era, counts));
  }

  public synchronized int liveRecords() {
    return live.size();
  }

  /** The stamp of the newest retired record. */
  public long retiredThrough() {
    return retiredThrough;
  }

  String id() {
    return id;
  }

  PurgeIndex index() {
    return index;
  }

  @Nullable PurgeRecord find(String from, long number) {
    return byId.get(new RecordId(from, number));
  }
}
