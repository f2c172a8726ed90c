package io.cloudlet.cluster;

import java.time.Duration;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.function.Function;

/**
 * Tells a busy member from one that is frozen or gone. It pings through the cluster, whose threads
 * respond however long the queues of the member's event loops are. Any thread may call it, and no
 * call blocks.
 */
public final class Liveness {
  private static final Duration MAX_EXTRA_WAIT = Duration.ofSeconds(5);

  private final Function<Member, CompletableFuture<?>> ping;
  private final Duration timeout;
  private final Map<Member, CompletableFuture<Boolean>> pendingPings = new ConcurrentHashMap<>();

  /** Creates a checker that gives up on a member after {@code timeout} if it ignores pings too. */
  public Liveness(Function<Member, CompletableFuture<?>> ping, Duration timeout) {
    this.ping = ping;
    this.timeout = timeout;
  }

  /** How long a call waits for its response before the member is pinged. */
  public Duration firstWait() {
    return timeout.dividedBy(3);
  }

  /** The rest of the timeout, which a ping may take. */
  public Duration pingWait() {
    return timeout.minus(firstWait());
  }

  /** The longest that a busy member is waited for. */
  public Duration maxWait() {
    return timeout.plus(MAX_EXTRA_WAIT);
  }

  /**
   * Pings the member. The result is false once the ping has had no response for {@link #pingWait},
   * and it never fails. Concurrent callers share one ping, so a later one may wait less.
   */
  public CompletableFuture<Boolean> isRunning(Member member) {
    CompletableFuture<Boolean> result = new CompletableFuture<>();
    CompletableFuture<Boolean> earlier = pendingPings.putIfAbsent(member, result);
    if (earlier != null) {
      return earlier;
    }
    long start = System.nanoTime();
    CompletableFuture<Boolean> responded =
        new CompletableFuture<Boolean>()
            .completeOnTimeout(false, pingWait().toNanos(), TimeUnit.NANOSECONDS);
    var unusedPing = ping.apply(member).thenRun(() -> responded.complete(true));
    var unused =
        responded.thenAccept(
            inTime -> {
              pendingPings.remove(member);
              // A timer that fires late shows a pause of this node, not of the member.
              result.complete(inTime || System.nanoTime() - start > timeout.toNanos());
            });
    return result;
  }

  /**
   * Completes when a call that is past its {@link #firstWait} should wait no longer: the call is
   * over, the member has ignored a ping, or {@link #maxWait} has passed.
   */
  public CompletableFuture<Void> whenToGiveUp(Member member, BooleanSupplier callIsOver) {
    return whenToGiveUp(
        member, callIsOver, System.nanoTime() + maxWait().minus(firstWait()).toNanos());
  }

  private CompletableFuture<Void> whenToGiveUp(
      Member member, BooleanSupplier callIsOver, long deadline) {
    if (callIsOver.getAsBoolean() || System.nanoTime() - deadline > 0) {
      return CompletableFuture.completedFuture(null);
    }
    return isRunning(member)
        .thenCompose(
            running ->
                running
                    ? new CompletableFuture<Boolean>()
                        .completeOnTimeout(true, firstWait().toNanos(), TimeUnit.NANOSECONDS)
                        .thenCompose(later -> whenToGiveUp(member, callIsOver, deadline))
                    : CompletableFuture.completedFuture(null));
  }
}
