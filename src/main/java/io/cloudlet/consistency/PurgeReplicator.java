package io.cloudlet.consistency;

import io.cloudlet.cluster.CallType;
import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.PeerCalls;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.marks.Knowledge;
import io.cloudlet.marks.Ledger;
import java.io.IOException;
import java.net.NoRouteToHostException;
import java.time.Duration;
import java.time.InstantSource;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import java.util.concurrent.TimeoutException;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import org.jspecify.annotations.Nullable;

/**
 * Levels this node's marks with the others': at once for a purge or after a gap, and each second
 * anyway.
 */
public final class Gossip {
  private static final CallType<Letter, Letter> MARKS =
      new CallType<>("marks", Letter.class, Letter.class, Duration.ofSeconds(30));
  public static final Duration TICK = Duration.ofMillis(200);
  private static final int TICKS_IN_A_ROUND = 5;
  private static final int MOST_LETTERS = 128;
  private static final Duration MAX_CLOCK_SKEW = Duration.ofSeconds(10);

  /**
   * What two nodes send each other.
   *
   * @param memory see {@link Ledger#memory}; null from release 0.1.0, as is the time
   * @param time the sender's wall clock, in epoch milliseconds
   */
  record Letter(
      Member from, boolean sure, Ledger.News news, @Nullable String memory, @Nullable Long time) {}

  /** What a node knows of purges, and whether it found some of that lost at its start. */
  public record PurgeState(
      Ledger ledger, MarkArchive archive, MemberFile members, boolean lostMarks) {}

  /** Which nodes have applied a purge, and which may not have. */
  public record Reach(List<String> reached, List<String> unreached) {}

  private final Ledger ledger;
  private final Member self;
  private final PeerCalls calls;
  private final Executor thread;
  private final MarkArchive archive;
  private final MemberFile file;
  private final InstantSource wallClock;
  private final Roster roster;
  private final Trust trust;
  private final Set<Member> beingCalled = ConcurrentHashMap.newKeySet();
  private final Map<String, Long> clockAheadOf = new ConcurrentHashMap<>();
  private final AtomicBoolean lossToAnnounce;
  private long ticks;

  public Gossip(
      PurgeState state,
      Member self,
      PeerCalls calls,
      BooleanSupplier brokerCaughtUp,
      Executor thread,
      InstantSource wallClock) {
    ledger = state.ledger();
    archive = state.archive();
    file = state.members();
    lossToAnnounce = new AtomicBoolean(state.lostMarks());
    this.self = self;
    this.calls = calls;
    this.thread = thread;
    this.wallClock = wallClock;
    roster = new Roster(file.members(), self.name());
    trust = new Trust(ledger, brokerCaughtUp);
    calls.answer(
        MARKS,
        letter ->
            CompletableFuture.supplyAsync(
                () -> {
                  read(letter);
                  // A letter may be old, so it cannot make this node sure; but its sender is worth
                  // a call now.
                  if (!trust.isSure()
                      && (letter.sure() || trust.awaiting().contains(letter.from().name()))) {
                    callAll();
                  }
                  return letterFor(letter.news().known());
                },
                thread));
  }

  /** The node starts on a folder from an earlier life. */
  public void restarted(boolean withBroker) {
    Set<String> known = roster.names(any -> true);
    trust.gap(known, known, withBroker);
  }

  /** The node has stood still for so long that a purge may have given up on it. */
  public void paused() {
    trust.gap(roster.names(roster::isPresent), roster.names(any -> true), false);
    thread.execute(this::callAll);
  }

  public void viewChanged(List<Member> others) {
    Set<String> back = roster.setView(others);
    trust.gap(back, roster.names(roster::isPresent), false);
    thread.execute(this::callAll);
  }

  /** Call this on the thread, once every {@link #TICK}. */
  public void tick() {
    roster.pass(TICK);
    trust.forgetAllBut(roster.names(any -> true));
    if (++ticks % TICKS_IN_A_ROUND == 0 || !trust.hasTriedAll()) {
      callAll();
    }
    clockAheadOf.keySet().retainAll(roster.names(roster::isPresent));
    file.save(roster.toSave());
  }

  /** Blocks. */
  public void maintainArchive() {
    archive.maintain(roster::someoneLacks);
  }

  /** By how many milliseconds this node's clock is ahead, for each peer where that matters. */
  public Map<String, Long> clockAheadOf() {
    return new TreeMap<>(clockAheadOf);
  }

  private void callAll() {
    for (Member member : roster.all()) {
      if (calls.isConnected() && beingCalled.add(member)) {
        var unused = level(member).whenComplete((level, never) -> beingCalled.remove(member));
      }
    }
  }

  /** Brings all marks so far to every node that answers. Never fails. */
  CompletableFuture<Reach> spread() {
    Map<Member, CompletableFuture<Boolean>> results = new HashMap<>();
    for (Member member : roster.all()) {
      results.put(
          member,
          roster.isPresent(member) ? level(member) : CompletableFuture.completedFuture(false));
    }
    return CompletableFuture.allOf(results.values().toArray(CompletableFuture<?>[]::new))
        .thenApply(
            all -> {
              Set<String> reached = new TreeSet<>(Set.of(self.name()));
              Set<String> unreached = new TreeSet<>();
              results.forEach(
                  (member, result) -> (result.join() ? reached : unreached).add(member.name()));
              // A former life of a node that did answer is no one.
              unreached.removeAll(reached);
              return new Reach(List.copyOf(reached), List.copyOf(unreached));
            });
  }

  private CompletableFuture<Boolean> level(Member member) {
    long gaps = trust.gaps();
    return exchange(member, ledger.epoch().known(), MOST_LETTERS)
        .handle(
            (last, failure) -> {
              if (failure == null) {
                caughtUpWith(member.name(), last, gaps);
              } else if (!(Problem.unwrapped(failure) instanceof LedgerFull)) {
                roster.silent(member, isSilence(Problem.unwrapped(failure)));
                trust.tried(member.name(), gaps);
              }
              return failure == null;
            });
  }

  /** This node's sweep must make room before the exchange can go on. */
  private static final class LedgerFull extends IOException {
    private static final long serialVersionUID = 1;
  }

  private static boolean isSilence(Throwable failure) {
    return failure instanceof TimeoutException
        || failure instanceof NoRouteToHostException
        || failure.getClass().getSimpleName().contains("Timeout");
  }

  private void caughtUpWith(String name, Letter last, long gaps) {
    if (roster.hasLostMemory(name, last.memory())) {
      trust.lostMemory(name);
      if (roster.wasCutOff(name)) {
        ledger.siteMissedSome();
        roster.levelWith(name, last.memory());
      }
    }
    // Release 0.1.0 cannot see that this node has lost marks.
    if (last.memory() == null && lossToAnnounce.getAndSet(false)) {
      ledger.siteMissedSome();
    }
    trust.caughtUpWith(name, last.sure(), gaps);
    if (trust.isSure()) {
      roster.levelWith(name, last.memory());
    }
  }

  private void compareClocks(Letter answer, long askedAt) {
    long now = wallClock.millis();
    Long theirs = answer.time();
    // The peer read its clock at some time during the call.
    long ahead = theirs == null ? 0 : Math.max(askedAt, Math.min(theirs, now)) - theirs;
    if (Math.abs(ahead) > MAX_CLOCK_SKEW.toMillis()) {
      clockAheadOf.put(answer.from().name(), ahead);
    } else {
      clockAheadOf.remove(answer.from().name());
    }
  }

  private CompletableFuture<Letter> exchange(Member member, Knowledge goal, int lettersLeft) {
    long askedAt = wallClock.millis();
    return calls
        .ask(member, MARKS, letterFor(roster.knownBy(member)))
        .thenComposeAsync(
            answer -> {
              read(answer);
              compareClocks(answer, askedAt);
              Knowledge own = ledger.epoch().known();
              Knowledge theirs = answer.news().known();
              if (!answer.from().name().equals(member.name()) || lettersLeft == 1) {
                return CompletableFuture.failedFuture(
                    new IOException("the marks did not get level"));
              }
              if (!own.includes(theirs) && !trust.isSure() && ledger.isFull()) {
                return CompletableFuture.failedFuture(new LedgerFull());
              }
              return theirs.includes(goal) && own.includes(theirs)
                  ? CompletableFuture.completedFuture(answer)
                  : exchange(answer.from(), own.era() == goal.era() ? goal : own, lettersLeft - 1);
            },
            thread);
  }

  private Letter letterFor(@Nullable Knowledge theirs) {
    // In this order, or the marks that made it sure could be missing from the news.
    boolean sure = trust.isSure();
    return new Letter(
        self,
        sure,
        archive.extend(ledger.newsFor(theirs), theirs),
        ledger.memory(),
        wallClock.millis());
  }

  private void read(Letter letter) {
    if (!letter.from().equals(self)) {
      roster.heardFrom(letter.from(), letter.news().known());
      roster.noteFirstMemory(letter.from().name(), letter.memory());
    }
    ledger.merge(letter.news());
  }

  /** False while calls that could make this node sure are under way. */
  public boolean hasSettled() {
    return trust.hasTriedAll();
  }

  /** Whom this node must hear from before it serves its copies unconfirmed. */
  public List<String> awaiting() {
    return trust.awaiting();
  }
}
