package io.cloudlet.dissemination;

import io.cloudlet.cluster.PeerRpc;
import io.cloudlet.cluster.RpcType;
import io.cloudlet.discovery.Peers;
import io.cloudlet.proxy.message.TrafficStats;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;

/**
 * Makes prefetches yield the backhaul to clients. While any node's clients use it, each step of a
 * prefetch is followed by a pause of twenty times its length, up to two minutes. Any thread may
 * call it.
 */
final class PrefetchThrottle {
  private static final RpcType<Boolean, Boolean> BUSY =
      new RpcType<>("backhaul-busy", Boolean.class, Boolean.class, Duration.ofSeconds(3));
  private static final Duration QUIET = Duration.ofMillis(500);
  private static final Duration POLL = Duration.ofMillis(200);
  private static final Duration MAX_PAUSE = Duration.ofMinutes(2);
  private static final int PAUSE_PER_STEP = 20;

  private final TrafficStats traffic;
  private final Peers peers;
  private final PeerRpc rpc;
  private CompletableFuture<Boolean> peersBusy = CompletableFuture.completedFuture(false);
  private long polledAt = System.nanoTime() - POLL.toNanos();

  PrefetchThrottle(TrafficStats traffic, Peers peers, PeerRpc rpc) {
    this.traffic = traffic;
    this.peers = peers;
    this.rpc = rpc;
    rpc.handle(BUSY, any -> CompletableFuture.completedFuture(isBusyHere()));
  }

  private boolean isBusyHere() {
    return traffic.sinceClientsOnBackhaul().compareTo(QUIET) < 0;
  }

  /**
   * Completes when a prefetch may go on, given how long its last step took, or once it is {@code
   * unwanted}.
   */
  CompletableFuture<Void> turnAfter(Duration step, BooleanSupplier unwanted) {
    return whenIdleOrPast(
        System.nanoTime() + Math.min(MAX_PAUSE.toNanos(), PAUSE_PER_STEP * step.toNanos()),
        unwanted);
  }

  private CompletableFuture<Void> whenIdleOrPast(long deadline, BooleanSupplier unwanted) {
    return isBusy()
        .thenCompose(
            busy -> {
              long left = deadline - System.nanoTime();
              return !busy || left <= 0 || unwanted.getAsBoolean()
                  ? CompletableFuture.completedFuture(null)
                  : new CompletableFuture<Void>()
                      .completeOnTimeout(null, Math.min(left, POLL.toNanos()), TimeUnit.NANOSECONDS)
                      .thenCompose(later -> whenIdleOrPast(deadline, unwanted));
            });
  }

  private synchronized CompletableFuture<Boolean> isBusy() {
    if (isBusyHere()) {
      return CompletableFuture.completedFuture(true);
    }
    if (peersBusy.isDone() && System.nanoTime() - polledAt >= POLL.toNanos()) {
      polledAt = System.nanoTime();
      peersBusy =
          peers.others().stream()
              .filter(peer -> !peers.isSuspect(peer))
              .map(peer -> rpc.call(peer, BUSY, true).exceptionally(failure -> false))
              .reduce(
                  CompletableFuture.completedFuture(false),
                  (one, other) -> one.thenCombine(other, Boolean::logicalOr));
    }
    return peersBusy;
  }
}
