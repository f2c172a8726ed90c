package io.cloudlet.consistency;

import io.cloudlet.cluster.CallType;
import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.PeerCalls;
import io.cloudlet.durable.StateFile;
import io.cloudlet.marks.Knowledge;
import io.cloudlet.marks.Ledger;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeSet;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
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

  record Letter(Member from, boolean sure, Ledger.News news) {}

  /** Which nodes have applied a purge, and which may not have. */
  public record Reach(List<String> reached, List<String> unreached) {}

  private final Ledger ledger;
  private final Member self;
  private final PeerCalls calls;
  private final Executor thread;
  private final StateFile<Roster.Members> file;
  private final Roster roster;
  private final Trust trust;
  private final Set<Member> beingCalled = ConcurrentHashMap.newKeySet();
  private Roster.Members saved;
  private long ticks;

  /** A node without a cluster has no one to hear from, whatever its folder says. */
  public Gossip(
      Ledger ledger,
      Path folder,
      boolean clustered,
      Member self,
      PeerCalls calls,
      BooleanSupplier brokerCaughtUp,
      Executor thread) {
    this.ledger = ledger;
    this.self = self;
    this.calls = calls;
    this.thread = thread;
    file = new StateFile<>(folder.resolve("members.json"), Roster.Members.class);
    saved = file.read().filter(members -> clustered).orElse(new Roster.Members(List.of()));
    roster = new Roster(saved.members());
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
    Roster.Members members = roster.toSave();
    if (!members.equals(saved)) {
      file.write(members);
      saved = members;
    }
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
                trust.caughtUpWith(member.name(), last.sure(), gaps);
              } else {
                roster.silent(member);
                trust.tried(member.name(), gaps);
              }
              return failure == null;
            });
  }

  private CompletableFuture<Letter> exchange(Member member, Knowledge goal, int lettersLeft) {
    return calls
        .ask(member, MARKS, letterFor(roster.knownBy(member)))
        .thenComposeAsync(
            answer -> {
              read(answer);
              Knowledge own = ledger.epoch().known();
              Knowledge theirs = answer.news().known();
              if (!answer.from().name().equals(member.name()) || lettersLeft == 1) {
                return CompletableFuture.failedFuture(
                    new IOException("the marks did not get level"));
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
    return new Letter(self, sure, ledger.newsFor(theirs));
  }

  private void read(Letter letter) {
    if (!letter.from().equals(self)) {
      roster.heardFrom(letter.from(), letter.news().known());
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
