package io.cloudlet.proxy;

import static java.util.Objects.requireNonNull;

import io.cloudlet.proxy.message.CacheResult;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.time.Duration;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Bounds how long a request waits for the head of another client's fetch, which may be a long poll.
 * When the time is up, the request sends a fetch of its own and goes on waiting beside it. The
 * first answer wins and the other is broken off, so a slow origin still sends the body once.
 *
 * <p>It belongs to one request, on that request's event loop.
 */
final class HedgedWait {
  private final EventLoopContext context;
  private final @Nullable Function<Future<Void>, Future<CacheResult>> fetchAlone;
  private final Promise<CacheResult> answer = Promise.promise();
  private final Promise<Void> sharedUnwanted = Promise.promise();
  private final Promise<Void> ownUnwanted = Promise.promise();
  private long deadline;
  private boolean hedged;

  /** {@code fetchAlone} takes a future that completes if its answer is no longer wanted. */
  HedgedWait(
      EventLoopContext context, @Nullable Function<Future<Void>, Future<CacheResult>> fetchAlone) {
    this.context = context;
    this.fetchAlone = fetchAlone;
  }

  /** For a request that never fetches beside another. */
  static HedgedWait unbounded(EventLoopContext context) {
    return new HedgedWait(context, null);
  }

  /** Runs the ordinary lookup. {@code gone} completes if the client leaves. */
  Future<CacheResult> run(Function<Future<Void>, Future<CacheResult>> shared, Future<Void> gone) {
    gone.onSuccess(left -> withdrawAll());
    shared
        .apply(sharedUnwanted.future())
        .onComplete(
            found -> settle(found, ownUnwanted),
            failure -> {
              if (!isFetchingAlone()) {
                answer.tryFail(failure);
              }
            });
    return answer.future();
  }

  /** Counts the time until this wait ends against the request's limit. */
  <T> Future<T> bounded(Future<T> wait) {
    if (fetchAlone == null || hedged || wait.isComplete()) {
      return wait;
    }
    long now = System.nanoTime();
    deadline = deadline != 0 ? deadline : now + context.shared().collapseWait().toNanos();
    Runnable cancel = context.loop().after(Duration.ofNanos(deadline - now), this::hedge);
    return wait.andThen(over -> cancel.run());
  }

  private void hedge() {
    if (ownUnwanted.future().isComplete()) {
      return;
    }
    hedged = true;
    requireNonNull(fetchAlone)
        .apply(ownUnwanted.future())
        .onComplete(
            found -> settle(found, sharedUnwanted),
            failure -> {
              if (isFetchingAlone()) {
                answer.tryFail(failure);
                sharedUnwanted.tryComplete();
              }
            });
  }

  /**
   * Whether the ordinary lookup may go to the origin, which must not get one request twice. With a
   * body that only needs confirming, it takes the place of the request's own fetch.
   */
  boolean allowsOrigin(boolean hasBody) {
    if (hedged && hasBody && !answer.future().isComplete()) {
      ownUnwanted.tryComplete();
      return true;
    }
    return !hedged;
  }

  private boolean isFetchingAlone() {
    return hedged && !ownUnwanted.future().isComplete();
  }

  private void settle(CacheResult found, Promise<Void> other) {
    if (!answer.tryComplete(found)) {
      found.response().close();
    }
    other.tryComplete();
  }

  private void withdrawAll() {
    ownUnwanted.tryComplete();
    sharedUnwanted.tryComplete();
    if (hedged) {
      answer.tryFail("the client left");
    }
  }
}
