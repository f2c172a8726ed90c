package io.cloudlet.vmstate.register;

import static java.util.Objects.requireNonNull;

import io.cloudlet.delivery.exchange.Problem;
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
public final class Register {
  static final int BUCKETS = 256;
  private static final int MOST_DELETED = 20_000;
  private static final Logger LOG = Logger.getLogger(Register.class);

  private final RegisterFiles files;
  private final TtlTimers timers;
  private final long process = new SecureRandom().nextLong() | 1;
  private final AtomicLong writes = new AtomicLong();
  private final NavigableMap<String, State> states = new ConcurrentSkipListMap<>();
  private final TreeSet<State> deleted = new TreeSet<>(State.NEWER_LAST);
  private final long[] buckets = new long[BUCKETS];
  private volatile long digest;
  private volatile boolean unsaved;

  /** {@code nanoTime} is a monotonic clock. */
  public Register(Path folder, LongSupplier nanoTime) {
    files = new RegisterFiles(folder);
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
    List<State> live = live().toList();
    timers.keepOnly(live);
    merge(live.stream().filter(timers::hasExpired).map(State::expired).toList());
  }

  /** For a clean stop. Blocks for a moment at most. */
  public void saveTimers() {
    timers.save().orTimeout(2, TimeUnit.SECONDS).exceptionally(failure -> null).join();
  }

  /** Null if there is no record, or it is deleted or expired. */
  public @Nullable Content contentOf(@Nullable State state) {
    return state == null || timers.hasExpired(state) ? null : state.content();
  }

  /** The record of a new write through this node; without content, of a deletion. */
  public State next(StateName name, @Nullable State former, @Nullable Content content, long now) {
    return next(name, former, content, now, null);
  }

  /** With {@code original}, the write copies that record of another site. */
  public State next(
      StateName name,
      @Nullable State former,
      @Nullable Content content,
      long now,
      @Nullable State original) {
    WriteHistory.Write own = new WriteHistory.Write(process, writes.incrementAndGet());
    return new State(
        name,
        former == null ? now : Math.max(now, former.version() + 1),
        WriteHistory.after(own, former, original).text(),
        0,
        content,
        former == null || content == null ? State.FirstReads.NONE : former.firstReads());
  }

  public @Nullable State get(StateName name) {
    return states.get(name.key());
  }

  /** In the order of their keys, deleted ones too. */
  public Collection<State> after(String key) {
    return states.tailMap(key, false).values();
  }

  public Stream<State> live() {
    return after("").stream().filter(state -> state.content() != null);
  }

  public Stream<State> ownedBy(String owner) {
    return states.subMap(owner + "\n", owner + "\u000b").values().stream();
  }

  /** Equal on two nodes if their lists are. */
  public long digest() {
    return digest;
  }

  synchronized long[] buckets() {
    return buckets.clone();
  }

  static int bucketOf(State state) {
    return Math.floorMod(state.name().key().hashCode(), BUCKETS);
  }

  /** This node's own write. If the disk fails, it does not take effect. */
  synchronized void write(State state) {
    List<State> news = withConflictCopies(List.of(state));
    if (!save(news)) {
      throw new Problem(507, "The node cannot write its list of states; its log has the cause.");
    }
    news.forEach(this::setIfNews);
  }

  /**
   * Takes what is newer than it has, and keeps the loser of two concurrent writes under another
   * name. Returns whether all that it has is on the disk.
   */
  public synchronized boolean merge(List<State> heard) {
    List<State> news = withConflictCopies(heard);
    if (!news.isEmpty() || unsaved) {
      unsaved = !save(news);
    }
    news.forEach(this::setIfNews);
    return !unsaved;
  }

  // A copy comes before the record that displaces it, so no crash and no sweep falls between them.
  private List<State> withConflictCopies(List<State> heard) {
    List<State> news = new ArrayList<>();
    for (State state : heard) {
      State known = get(state.name());
      State copy = known == null ? null : conflictCopyOf(known, state);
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

  private @Nullable State conflictCopyOf(State known, State heard) {
    boolean heardWins = State.NEWER_LAST.compare(heard, known) > 0;
    State loser = heardWins ? known : heard;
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

  private void setIfNews(State state) {
    if (isNews(state)) {
      set(state);
    }
  }

  private boolean isNews(State state) {
    State known = get(state.name());
    return known != null
        ? State.NEWER_LAST.compare(state, known) > 0
        : state.content() != null
            || deleted.size() < MOST_DELETED
            || State.NEWER_LAST.compare(state, deleted.first()) > 0;
  }

  private void set(State state) {
    timers.start(state);
    State former = states.put(state.name().key(), state);
    if (former != null) {
      toggle(former);
      deleted.remove(former);
    }
    toggle(state);
    if (state.content() == null && deleted.add(state) && deleted.size() > MOST_DELETED) {
      toggle(requireNonNull(states.remove(requireNonNull(deleted.pollFirst()).name().key())));
    }
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // Writers hold the lock.
  private void toggle(State state) {
    long fingerprint = state.fingerprint();
    buckets[bucketOf(state)] ^= fingerprint;
    digest ^= fingerprint;
  }

  private boolean save(List<State> news) {
    return files.save(states.values(), news);
  }
}
