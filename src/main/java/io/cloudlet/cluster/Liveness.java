package io.cloudlet.cluster;

import java.time.Duration;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.function.BooleanSupplier;
import java.util.function.Function;

/**
 * Tells a busy member from one that is frozen or gone. It asks through the cluster, whose threads
 * answer however long the queues of the member's event loops are. No call blocks.
 */
public final class Liveness {
  private static final Duration MAX_EXTRA_WAIT = Duration.ofSeconds(5);

  private final Function<Member, CompletableFuture<?>> ping;
  private final Duration timeout;
  private final Map<Member, CompletableFuture<Boolean>> underWay = new ConcurrentHashMap<>();

  /** A call to a member that does not answer pings ends after {@code timeout} of silence. */
  public Liveness(Function<Member, CompletableFuture<?>> ping, Duration timeout) {
    this.ping = ping;
    this.timeout = timeout;
  }

  /** How long a call waits before it asks here. */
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

  /** Never fails. It is false only after {@link #pingWait}. Callers share one ping. */
  public CompletableFuture<Boolean> isRunning(Member member) {
    CompletableFuture<Boolean> fresh = new CompletableFuture<>();
    CompletableFuture<Boolean> earlier = underWay.putIfAbsent(member, fresh);
    if (earlier != null) {
      return earlier;
    }
    long start = System.nanoTime();
    CompletableFuture<Boolean> answered =
        new CompletableFuture<Boolean>()
            .completeOnTimeout(false, pingWait().toNanos(), TimeUnit.NANOSECONDS);
    var unusedPing = ping.apply(member).thenRun(() -> answered.complete(true));
    var unused =
        answered.thenAccept(
            inTime -> {
              underWay.remove(member);
              // A timer that fires late shows a pause of this node, not of the member.
              fresh.complete(inTime || System.nanoTime() - start > timeout.toNanos());
            });
    return fresh;
  }

  /** For a call that is past its {@link #firstWait}: completes when it should wait no more. */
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
