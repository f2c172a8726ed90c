package io.cloudlet.marks;

import static java.util.Objects.requireNonNull;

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
import java.util.function.Consumer;
import java.util.function.Predicate;
import java.util.function.Supplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * A node's marks, in the order in which it applied them. Changes take its monitor; readers do not.
 *
 * <p>A mark is retired once the store has been swept for it and it is old, or the marks are many.
 * Its source's count stays, so a node that never saw it learns that it has missed something.
 */
public final class Ledger {
  private static final long STAMPS_IN_A_LIFE = 1L << 32;
  private static final int MOST_IDLE_SOURCES = 64;
  private static final long LARGEST_BATCH = 1024 * 1024;
  private static final Mark MISSED_HERE = new Mark("", 0, "", Force.MISSED, Scope.EVERYTHING);

  /**
   * All but the marks.
   *
   * @param memory changes when the node loses marks; null in a log that has always had its id
   */
  public record Base(
      String id,
      long stamp,
      long retiredThrough,
      Knowledge known,
      Map<String, Long> retired,
      @Nullable String memory) {}

  /**
   * A mark with this node's stamp and time. A repeat has the cause of an earlier one, and no
   * effect.
   */
  public record Applied(Mark mark, long stamp, long at, boolean repeat) {}

  /** One record of the log; it has either. */
  public record Line(@Nullable Base base, @Nullable Applied applied) {
    public long stamp() {
      return base != null ? base.stamp() : applied != null ? applied.stamp() : 0;
    }
  }

  /**
   * What the log held at the start.
   *
   * @param incomplete whether lines that had reached the disk are missing
   * @param lastStamp the highest stamp that is known to have been written
   */
  public record History(List<Line> lines, boolean incomplete, long lastStamp) {}

  /** Where the ledger keeps itself. No call may block. */
  public record Log(
      Consumer<Line> append, Consumer<List<Line>> rewrite, Consumer<List<Mark>> archive) {}

  /**
   * What one node tells another: how far it is, what it can no longer send, and marks that the
   * other lacks.
   */
  public record News(Knowledge known, Map<String, Long> retired, List<Mark> marks) {}

  private record Name(String source, long number) {}

  private final Log log;
  private final long budget;
  private final InstantSource clock;
  private final Supplier<String> newName;
  private final String id;
  private final String memory;
  private final Deque<Applied> live = new ArrayDeque<>();
  private final Map<Name, Mark> byName = new ConcurrentHashMap<>();
  private final Set<String> causes = new HashSet<>();
  private final Map<String, Long> counts = new HashMap<>();
  private final Map<String, Long> retired = new HashMap<>();
  private String source;
  private long era;
  private long stamp;
  private long weight;
  private long unsureBelow;
  private volatile long retiredThrough;
  private volatile Coverage coverage = new Coverage();
  private volatile Epoch epoch;

  /** {@code budget} is the heap that marks may take; {@code newName} gives random words. */
  public Ledger(
      History history, Log log, long budget, InstantSource clock, Supplier<String> newName) {
    this.log = log;
    this.budget = budget;
    this.clock = clock;
    this.newName = newName;
    source = newName.get();
    Optional<Base> base =
        history.lines().stream().map(Line::base).filter(Objects::nonNull).findFirst();
    id = base.map(Base::id).orElse(source + "/");
    memory = history.incomplete() ? source : base.map(Base::memory).orElse(id);
    history.lines().forEach(line -> replay(line, history.incomplete()));
    stamp = Math.max(stamp, history.lastStamp());
    // Copies may bear stamps that a crash kept from the log. The clock helps if even this start is
    // not logged.
    stamp = Math.max(stamp + STAMPS_IN_A_LIFE, Math.min(clock.millis(), 1L << 42) << 20);
    if (history.incomplete()) {
      list(new Applied(MISSED_HERE, ++stamp, clock.millis(), false));
    }
    epoch = new Epoch(this, stamp, 0, new Knowledge(era, counts));
    save();
  }

  private void replay(Line line, boolean incomplete) {
    Base base = line.base();
    if (base != null) {
      stamp = Math.max(stamp, base.stamp());
      retiredThrough = base.retiredThrough();
      era = base.known().era();
      counts.putAll(incomplete ? base.retired() : base.known().counts());
      retired.putAll(base.retired());
    }
    Applied applied = line.applied();
    if (applied != null) {
      list(incomplete ? withoutGap(applied) : applied);
    }
  }

  // A source's marks must be counted without a gap. So one that follows a lost mark becomes this
  // node's own, and the peers can still send the lost one.
  private Applied withoutGap(Applied applied) {
    Mark mark = applied.mark();
    return mark.number() <= counts.getOrDefault(mark.source(), 0L) + 1
        ? applied
        : new Applied(
            nextMark(mark.cause(), mark.force(), mark.scope()),
            applied.stamp(),
            applied.at(),
            applied.repeat());
  }

  private Mark nextMark(String cause, Force force, Scope scope) {
    return new Mark(source, counts.getOrDefault(source, 0L) + 1, cause, force, scope);
  }

  /** A word that changes when this node loses marks, or its whole folder. */
  public String memory() {
    return memory;
  }

  /** Writes the log afresh. */
  public synchronized void save() {
    Base base =
        new Base(
            id, stamp, retiredThrough, new Knowledge(era, counts), Map.copyOf(retired), memory);
    log.rewrite()
        .accept(
            Stream.concat(
                    Stream.of(new Line(base, null)),
                    live.stream().map(applied -> new Line(null, applied)))
                .toList());
  }

  public Epoch epoch() {
    return epoch;
  }

  /** Applies a new purge, unless one of this cause is live. */
  public synchronized void issue(String cause, Force force, Scope scope) {
    if (!causes.contains(cause)) {
      apply(nextMark(cause, force, scope));
      publish();
    }
  }

  /** Has the origin confirm every copy of this node, since purges were lost. */
  public synchronized void missedSome() {
    apply(MISSED_HERE);
    publish();
  }

  /** As {@link #missedSome}, for every node of the site. */
  public void siteMissedSome() {
    issue("", Force.MISSED, Scope.EVERYTHING);
  }

  /** From now until {@link #beSure}, the copies that are already here need the origin's word. */
  public synchronized void beUnsure() {
    unsureBelow = ++stamp;
    publish();
  }

  public synchronized void beSure() {
    unsureBelow = 0;
    publish();
  }

  /**
   * As many of the marks that the other lacks as fit one message; none if it is not known what it
   * has.
   */
  public synchronized News newsFor(@Nullable Knowledge other) {
    List<Mark> marks = new ArrayList<>();
    long size = 0;
    for (String from : other == null ? Set.<String>of() : counts.keySet()) {
      long first =
          Math.max(requireNonNull(other).countOf(from), retired.getOrDefault(from, 0L)) + 1;
      for (Mark mark = find(from, first);
          mark != null && size < LARGEST_BATCH;
          mark = find(from, mark.number() + 1)) {
        marks.add(mark);
        size += mark.weight();
      }
    }
    return new News(epoch.known(), Map.copyOf(retired), marks);
  }

  /** Takes another node's news. It is safe to repeat, and in any order. */
  public synchronized void merge(News news) {
    if (news.known().era() > era) {
      enterEra(news.known().era());
    }
    if (news.known().era() < era || epoch.known().includes(news.known())) {
      return;
    }
    List<String> gaps =
        news.retired().keySet().stream()
            .filter(from -> news.retired().getOrDefault(from, 0L) > counts.getOrDefault(from, 0L))
            .toList();
    if (!gaps.isEmpty()) {
      apply(MISSED_HERE);
      gaps.forEach(from -> counts.put(from, news.retired().get(from)));
      gaps.forEach(from -> retired.put(from, news.retired().get(from)));
      save();
    }
    for (Mark mark : news.marks()) {
      // A node that is catching up can wait for its sweep, and so keep each mark exact.
      if (unsureBelow > 0 && isFull()) {
        break;
      }
      if (mark.number() == counts.getOrDefault(mark.source(), 0L) + 1) {
        apply(mark);
      }
    }
    publish();
  }

  private void apply(Mark mark) {
    boolean repeat = causes.contains(mark.cause());
    Applied applied = new Applied(mark, repeat ? stamp : ++stamp, clock.millis(), repeat);
    list(applied);
    log.append().accept(new Line(null, applied));
    if (weight > budget) {
      // Marks come faster than the store is swept. One that covers everything stands in for them
      // all.
      list(new Applied(MISSED_HERE, ++stamp, clock.millis(), false));
      retireWhile(oldest -> live.size() > 1);
    }
  }

  private void list(Applied applied) {
    Mark mark = applied.mark();
    live.add(applied);
    weight += mark.weight();
    stamp = Math.max(stamp, applied.stamp());
    if (!mark.cause().isEmpty()) {
      causes.add(mark.cause());
    }
    if (!mark.source().isEmpty()) {
      byName.put(new Name(mark.source(), mark.number()), mark);
      counts.merge(mark.source(), mark.number(), Math::max);
    }
    if (!applied.repeat()) {
      coverage.add(mark, applied.stamp());
    }
  }

  /** Whether {@link #retire} has work, once the store has been swept. */
  public synchronized boolean hasMarksToRetire(Duration retention) {
    // Each retirement rewrites the log, so it waits until there is a batch.
    return isCrowded()
        || (!live.isEmpty() && isOlder(live.element(), retention.plus(retention.dividedBy(8))));
  }

  /** Whether marks must retire early, for lack of room. */
  public synchronized boolean isCrowded() {
    return weight > budget / 2;
  }

  /** Whether new marks should wait for the sweep. */
  public synchronized boolean isFull() {
    return weight > budget * 5 / 8;
  }

  private boolean isOlder(Applied applied, Duration age) {
    return Math.abs(clock.millis() - applied.at()) > age.toMillis();
  }

  /** No stored copy may be left that a mark up to {@code swept} would change. */
  public synchronized void retire(long swept, Duration retention) {
    retireWhile(
        oldest ->
            oldest.stamp() <= swept && (isOlder(oldest, retention) || weight > budget * 3 / 8));
    if (counts.keySet().stream().filter(this::isIdle).count() > MOST_IDLE_SOURCES) {
      enterEra(era + 1);
    }
  }

  private void retireWhile(Predicate<Applied> isDue) {
    List<Mark> leaving = new ArrayList<>();
    while (!live.isEmpty() && isDue.test(live.element())) {
      Applied applied = live.remove();
      Mark mark = applied.mark();
      weight -= mark.weight();
      retiredThrough = applied.stamp();
      causes.remove(mark.cause());
      if (byName.remove(new Name(mark.source(), mark.number())) != null) {
        retired.merge(mark.source(), mark.number(), Math::max);
        leaving.add(mark);
      }
    }
    log.archive().accept(leaving);
    Coverage rest = new Coverage();
    live.stream()
        .filter(applied -> !applied.repeat())
        .forEach(applied -> rest.add(applied.mark(), applied.stamp()));
    coverage = rest;
    save();
  }

  private boolean isIdle(String from) {
    return Objects.equals(counts.get(from), retired.get(from));
  }

  // Once a source is forgotten, no one can tell who missed its marks. So everyone is taken to have.
  private void enterEra(long next) {
    era = next;
    counts.keySet().removeIf(this::isIdle);
    retired.keySet().retainAll(counts.keySet());
    source = newName.get();
    siteMissedSome();
    save();
  }

  private void publish() {
    epoch = new Epoch(this, stamp, unsureBelow, new Knowledge(era, counts));
  }

  public synchronized int liveMarks() {
    return live.size();
  }

  /** The stamp of the newest retired mark. */
  public long retiredThrough() {
    return retiredThrough;
  }

  String id() {
    return id;
  }

  Coverage coverage() {
    return coverage;
  }

  @Nullable Mark find(String from, long number) {
    return byName.get(new Name(from, number));
  }
}
