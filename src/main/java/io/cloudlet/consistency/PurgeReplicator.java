package io.cloudlet.consistency;

import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.PeerRpc;
import io.cloudlet.cluster.RpcType;
import io.cloudlet.core.purge.PurgeDelta;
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
 * Exchanges purge records with each peer until both have applied the same ones. It does so at once
 * for a new purge or after a gap, and once a second otherwise. The package comment describes the
 * protocol.
 *
 * <p>Messages are merged on the single thread that the constructor is given. Other methods may be
 * called from any thread unless they say otherwise.
 */
public final class PurgeReplicator {
  private static final RpcType<SyncMessage, SyncMessage> SYNC_RPC =
      new RpcType<>("marks", SyncMessage.class, SyncMessage.class, Duration.ofSeconds(30));
  public static final Duration TICK = Duration.ofMillis(200);
  private static final int TICKS_IN_A_ROUND = 5;
  private static final int MAX_MESSAGES = 128;
  private static final Duration MAX_CLOCK_SKEW = Duration.ofSeconds(10);

  /**
   * Both the request and the response of a sync.
   *
   * @param sure whether the sender is caught up
   * @param news the sender's version vector, and records that the receiver lacks
   * @param memory see {@link PurgeLog#memory}; null from release 0.1.0, as is the time
   * @param time the sender's wall clock, in epoch milliseconds
   */
  record SyncMessage(
      Member from, boolean sure, PurgeDelta news, @Nullable String memory, @Nullable Long time) {}

  /**
   * The node's stored purge state. {@code lostMarks} says that it found purge records missing at
   * its start.
   */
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
  private final Set<Member> syncing = ConcurrentHashMap.newKeySet();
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
                  receive(message);
                  // An incoming message may have been sent before the gap, so it cannot end
                  // catch-up. It does show that a call to its sender is worth making now.
                  if (!catchUp.isCaughtUp()
                      && (message.sure() || catchUp.awaiting().contains(message.from().name()))) {
                    syncAll();
                  }
                  return messageFor(message.news().known());
                },
                thread));
  }

  /** Begins catch-up for a node that starts on the data folder of an earlier run. */
  public void restarted(boolean withBroker) {
    Set<String> known = knownPeers.names(any -> true);
    catchUp.beginGap(known, known, withBroker);
  }

  /** Begins catch-up after a pause so long that a purge may have given up on this node. */
  public void paused() {
    catchUp.beginGap(knownPeers.names(knownPeers::isPresent), knownPeers.names(any -> true), false);
    thread.execute(this::syncAll);
  }

  /** Takes a new cluster view, and begins catch-up if a peer has rejoined without a restart. */
  public void viewChanged(List<Member> others) {
    Set<String> back = knownPeers.setView(others);
    catchUp.beginGap(back, knownPeers.names(knownPeers::isPresent), false);
    thread.execute(this::syncAll);
  }

  /**
   * Syncs with the peers when a round is due, and saves their list. Call it on the replicator's
   * thread, once every {@link #TICK}.
   */
  public void tick() {
    knownPeers.advanceTime(TICK);
    catchUp.forgetAllBut(knownPeers.names(any -> true));
    if (++ticks % TICKS_IN_A_ROUND == 0 || !catchUp.hasTriedAll()) {
      syncAll();
    }
    clockAheadOf.keySet().retainAll(knownPeers.names(knownPeers::isPresent));
    file.save(knownPeers.toSave());
  }

  /**
   * Writes and trims the archive. It blocks, so call it on another thread than the replicator's.
   */
  public void maintainArchive() {
    archive.maintain(knownPeers::someoneLacks);
  }

  /**
   * By how many milliseconds this node's clock is ahead of each peer whose clock is too far off.
   */
  public Map<String, Long> clockAheadOf() {
    return new TreeMap<>(clockAheadOf);
  }

  private void syncAll() {
    for (Member member : knownPeers.all()) {
      if (rpc.isConnected() && syncing.add(member)) {
        var unused = syncWith(member).whenComplete((synced, never) -> syncing.remove(member));
      }
    }
  }

  /** Sends all purge records so far to every peer that responds. Never fails. */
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
              // An earlier run of a node that did respond is not reported as unreached.
              unreached.removeAll(reached);
              return new ReachedNodes(List.copyOf(reached), List.copyOf(unreached));
            });
  }

  private CompletableFuture<Boolean> syncWith(Member member) {
    long gaps = catchUp.gapCount();
    return exchange(member, purgeLog.epoch().known(), MAX_MESSAGES)
        .handle(
            (last, failure) -> {
              if (failure == null) {
                caughtUpWith(member.name(), last, gaps);
              } else if (!(Problem.unwrapped(failure) instanceof PurgeLogFullException)) {
                knownPeers.callFailed(member, isTimeout(Problem.unwrapped(failure)));
                catchUp.tried(member.name(), gaps);
              }
              return failure == null;
            });
  }

  /**
   * The purge log is full, so {@link PurgeSweeper} must retire records before the sync can go on.
   */
  private static final class PurgeLogFullException extends IOException {
    private static final long serialVersionUID = 1;
  }

  private static boolean isTimeout(Throwable failure) {
    return failure instanceof TimeoutException
        || failure instanceof NoRouteToHostException
        || failure.getClass().getSimpleName().contains("Timeout");
  }

  private void caughtUpWith(String name, SyncMessage last, long gaps) {
    if (knownPeers.hasLostMemory(name, last.memory())) {
      catchUp.lostMemory(name);
      if (knownPeers.wasCutOff(name)) {
        purgeLog.recordMissedPurgesInSite();
        knownPeers.syncedWith(name, last.memory());
      }
    }
    // A peer of release 0.1.0 ignores memory ids, so it cannot see that this node lost records.
    if (last.memory() == null && lossToAnnounce.getAndSet(false)) {
      purgeLog.recordMissedPurgesInSite();
    }
    catchUp.caughtUpWith(name, last.sure(), gaps);
    if (catchUp.isCaughtUp()) {
      knownPeers.syncedWith(name, last.memory());
    }
  }

  private void compareClocks(SyncMessage response, long sentAt) {
    long now = wallClock.millis();
    Long theirs = response.time();
    // The peer read its clock at some time during the call.
    long ahead = theirs == null ? 0 : Math.max(sentAt, Math.min(theirs, now)) - theirs;
    if (Math.abs(ahead) > MAX_CLOCK_SKEW.toMillis()) {
      clockAheadOf.put(response.from().name(), ahead);
    } else {
      clockAheadOf.remove(response.from().name());
    }
  }

  private CompletableFuture<SyncMessage> exchange(
      Member member, VersionVector goal, int messagesLeft) {
    long sentAt = wallClock.millis();
    return rpc.call(member, SYNC_RPC, messageFor(knownPeers.versionVectorOf(member)))
        .thenComposeAsync(
            response -> {
              receive(response);
              compareClocks(response, sentAt);
              VersionVector own = purgeLog.epoch().known();
              VersionVector theirs = response.news().known();
              if (!response.from().name().equals(member.name()) || messagesLeft == 1) {
                return CompletableFuture.failedFuture(
                    new IOException("the marks did not get level"));
              }
              if (!own.includes(theirs) && !catchUp.isCaughtUp() && purgeLog.isFull()) {
                return CompletableFuture.failedFuture(new PurgeLogFullException());
              }
              return theirs.includes(goal) && own.includes(theirs)
                  ? CompletableFuture.completedFuture(response)
                  : exchange(
                      response.from(), own.era() == goal.era() ? goal : own, messagesLeft - 1);
            },
            thread);
  }

  private SyncMessage messageFor(@Nullable VersionVector theirs) {
    // The flag is read before the delta, or the delta could lack the records that ended catch-up.
    boolean caughtUp = catchUp.isCaughtUp();
    return new SyncMessage(
        self,
        caughtUp,
        archive.extend(purgeLog.deltaFor(theirs), theirs),
        purgeLog.memory(),
        wallClock.millis());
  }

  private void receive(SyncMessage message) {
    if (!message.from().equals(self)) {
      knownPeers.heardFrom(message.from(), message.news().known());
      knownPeers.noteFirstMemory(message.from().name(), message.memory());
    }
    purgeLog.merge(message.news());
  }

  /** Whether every known peer has been tried since the latest gap, with or without success. */
  public boolean hasSettled() {
    return catchUp.hasTriedAll();
  }

  /**
   * The peers, and perhaps the broker, that this node still waits for before it serves older copies
   * without revalidation.
   */
  public List<String> awaiting() {
    return catchUp.awaiting();
  }

  /** False while the node knows of peers and has yet to open its peer port. */
  boolean canReachPeers() {
    return rpc.isConnected() || knownPeers.all().isEmpty();
  }
}
