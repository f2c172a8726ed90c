package io.cloudlet.consistency;

import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.PeerRpc;
import io.cloudlet.cluster.RpcType;
import io.cloudlet.core.purge.PurgeLog;
import io.cloudlet.core.purge.VersionVector;
import io.cloudlet.proxy.message.Problem;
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
public final class PurgeReplicator {
  private static final RpcType<SyncMessage, SyncMessage> SYNC_RPC =
      new RpcType<>("marks", SyncMessage.class, SyncMessage.class, Duration.ofSeconds(30));
  public static final Duration TICK = Duration.ofMillis(200);
  private static final int TICKS_IN_A_ROUND = 5;
  private static final int MAX_MESSAGES = 128;
  private static final Duration MAX_CLOCK_SKEW = Duration.ofSeconds(10);

  /**
   * What two nodes send each other.
   *
   * @param memory see {@link PurgeLog#memory}; null from release 0.1.0, as is the time
   * @param time the sender's wall clock, in epoch milliseconds
   */
  record SyncMessage(
      Member from,
      boolean sure,
      PurgeLog.Delta news,
      @Nullable String memory,
      @Nullable Long time) {}

  /** What a node knows of purges, and whether it found some of that lost at its start. */
  public record PurgeState(
      PurgeLog purgeLog, PurgeArchive archive, MemberFile members, boolean lostMarks) {}

  /** Which nodes have applied a purge, and which may not have. */
  public record ReachedNodes(List<String> reached, List<String> unreached) {}

  private final PurgeLog purgeLog;
  private final Member self;
  private final PeerRpc rpc;
  private final Executor thread;
  private final PurgeArchive archive;
  private final MemberFile file;
  private final InstantSource wallClock;
  private final KnownPeers knownPeers;
  private final CatchUpState catchUp;
  private final Set<Member> beingCalled = ConcurrentHashMap.newKeySet();
  private final Map<String, Long> clockAheadOf = new ConcurrentHashMap<>();
  private final AtomicBoolean lossToAnnounce;
  private long ticks;

  public PurgeReplicator(
      PurgeState state,
      Member self,
      PeerRpc rpc,
      BooleanSupplier brokerCaughtUp,
      Executor thread,
      InstantSource wallClock) {
    purgeLog = state.purgeLog();
    archive = state.archive();
    file = state.members();
    lossToAnnounce = new AtomicBoolean(state.lostMarks());
    this.self = self;
    this.rpc = rpc;
    this.thread = thread;
    this.wallClock = wallClock;
    knownPeers = new KnownPeers(file.members(), self.name());
    catchUp = new CatchUpState(purgeLog, brokerCaughtUp);
    rpc.handle(
        SYNC_RPC,
        message ->
            CompletableFuture.supplyAsync(
                () -> {
                  read(message);
                  // A letter may be old, so it cannot make this node sure; but its sender is worth
                  // a call now.
                  if (!catchUp.isCaughtUp()
                      && (message.sure() || catchUp.awaiting().contains(message.from().name()))) {
                    callAll();
                  }
                  return messageFor(message.news().known());
                },
                thread));
  }

  /** The node starts on a folder from an earlier life. */
  public void restarted(boolean withBroker) {
    Set<String> known = knownPeers.names(any -> true);
    catchUp.gap(known, known, withBroker);
  }

  /** The node has stood still for so long that a purge may have given up on it. */
  public void paused() {
    catchUp.gap(knownPeers.names(knownPeers::isPresent), knownPeers.names(any -> true), false);
    thread.execute(this::callAll);
  }

  public void viewChanged(List<Member> others) {
    Set<String> back = knownPeers.setView(others);
    catchUp.gap(back, knownPeers.names(knownPeers::isPresent), false);
    thread.execute(this::callAll);
  }

  /** Call this on the thread, once every {@link #TICK}. */
  public void tick() {
    knownPeers.pass(TICK);
    catchUp.forgetAllBut(knownPeers.names(any -> true));
    if (++ticks % TICKS_IN_A_ROUND == 0 || !catchUp.hasTriedAll()) {
      callAll();
    }
    clockAheadOf.keySet().retainAll(knownPeers.names(knownPeers::isPresent));
    file.save(knownPeers.toSave());
  }

  /** Blocks. */
  public void maintainArchive() {
    archive.maintain(knownPeers::someoneLacks);
  }

  /** By how many milliseconds this node's clock is ahead, for each peer where that matters. */
  public Map<String, Long> clockAheadOf() {
    return new TreeMap<>(clockAheadOf);
  }

  private void callAll() {
    for (Member member : knownPeers.all()) {
      if (rpc.isConnected() && beingCalled.add(member)) {
        var unused = syncWith(member).whenComplete((level, never) -> beingCalled.remove(member));
      }
    }
  }

  /** Brings all marks so far to every node that answers. Never fails. */
  CompletableFuture<ReachedNodes> replicate() {
    Map<Member, CompletableFuture<Boolean>> results = new HashMap<>();
    for (Member member : knownPeers.all()) {
      results.put(
          member,
          knownPeers.isPresent(member)
              ? syncWith(member)
              : CompletableFuture.completedFuture(false));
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
              return new ReachedNodes(List.copyOf(reached), List.copyOf(unreached));
            });
  }

  private CompletableFuture<Boolean> syncWith(Member member) {
    long gaps = catchUp.gaps();
    return exchange(member, purgeLog.epoch().known(), MAX_MESSAGES)
        .handle(
            (last, failure) -> {
              if (failure == null) {
                caughtUpWith(member.name(), last, gaps);
              } else if (!(Problem.unwrapped(failure) instanceof PurgeLogFullException)) {
                knownPeers.silent(member, isSilence(Problem.unwrapped(failure)));
                catchUp.tried(member.name(), gaps);
              }
              return failure == null;
            });
  }

  /** This node's sweep must make room before the exchange can go on. */
  private static final class PurgeLogFullException extends IOException {
    private static final long serialVersionUID = 1;
  }

  private static boolean isSilence(Throwable failure) {
    return failure instanceof TimeoutException
        || failure instanceof NoRouteToHostException
        || failure.getClass().getSimpleName().contains("Timeout");
  }

  private void caughtUpWith(String name, SyncMessage last, long gaps) {
    if (knownPeers.hasLostMemory(name, last.memory())) {
      catchUp.lostMemory(name);
      if (knownPeers.wasCutOff(name)) {
        purgeLog.siteMissedSome();
        knownPeers.syncedWith(name, last.memory());
      }
    }
    // Release 0.1.0 cannot see that this node has lost marks.
    if (last.memory() == null && lossToAnnounce.getAndSet(false)) {
      purgeLog.siteMissedSome();
    }
    catchUp.caughtUpWith(name, last.sure(), gaps);
    if (catchUp.isCaughtUp()) {
      knownPeers.syncedWith(name, last.memory());
    }
  }

  private void compareClocks(SyncMessage answer, long askedAt) {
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

  private CompletableFuture<SyncMessage> exchange(
      Member member, VersionVector goal, int lettersLeft) {
    long askedAt = wallClock.millis();
    return rpc.call(member, SYNC_RPC, messageFor(knownPeers.knownBy(member)))
        .thenComposeAsync(
            answer -> {
              read(answer);
              compareClocks(answer, askedAt);
              VersionVector own = purgeLog.epoch().known();
              VersionVector theirs = answer.news().known();
              if (!answer.from().name().equals(member.name()) || lettersLeft == 1) {
                return CompletableFuture.failedFuture(
                    new IOException("the marks did not get level"));
              }
              if (!own.includes(theirs) && !catchUp.isCaughtUp() && purgeLog.isFull()) {
                return CompletableFuture.failedFuture(new PurgeLogFullException());
              }
              return theirs.includes(goal) && own.includes(theirs)
                  ? CompletableFuture.completedFuture(answer)
                  : exchange(answer.from(), own.era() == goal.era() ? goal : own, lettersLeft - 1);
            },
            thread);
  }

  private SyncMessage messageFor(@Nullable VersionVector theirs) {
    // In this order, or the marks that made it sure could be missing from the news.
    boolean sure = catchUp.isCaughtUp();
    return new SyncMessage(
        self,
        sure,
        archive.extend(purgeLog.deltaFor(theirs), theirs),
        purgeLog.memory(),
        wallClock.millis());
  }

  private void read(SyncMessage message) {
    if (!message.from().equals(self)) {
      knownPeers.heardFrom(message.from(), message.news().known());
      knownPeers.noteFirstMemory(message.from().name(), message.memory());
    }
    purgeLog.merge(message.news());
  }

  /** False while calls that could make this node sure are under way. */
  public boolean hasSettled() {
    return catchUp.hasTriedAll();
  }

  /** Whom this node must hear from before it serves its copies unconfirmed. */
  public List<String> awaiting() {
    return catchUp.awaiting();
  }
}
