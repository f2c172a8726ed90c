package io.cloudlet.proxy;

import static java.util.Objects.requireNonNull;

import io.cloudlet.proxy.message.CacheResult;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.time.Duration;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * Limits how long a request waits for the response head of another client's fetch, which may be a
 * long poll. When the time is up, the request starts a fetch of its own, the hedge, and waits for
 * both. The first response wins and the other fetch is cancelled, so a slow origin still sends the
 * body only once.
 *
 * <p>It belongs to one request, on that request's event loop.
 */
final class HedgedWait {
  private final EventLoopContext context;
  private final @Nullable Function<Future<Void>, Future<CacheResult>> fetchAlone;
  private final Promise<CacheResult> result = Promise.promise();
  private final Promise<Void> sharedUnwanted = Promise.promise();
  private final Promise<Void> ownUnwanted = Promise.promise();
  private long deadline;
  private boolean hedged;

  /**
   * {@code fetchAlone} starts the hedge. Its argument completes if the hedge is to be cancelled.
   */
  HedgedWait(
      EventLoopContext context, @Nullable Function<Future<Void>, Future<CacheResult>> fetchAlone) {
    this.context = context;
    this.fetchAlone = fetchAlone;
  }

  /** Returns a wait that never hedges. */
  static HedgedWait unbounded(EventLoopContext context) {
    return new HedgedWait(context, null);
  }

  /** Runs the ordinary lookup. {@code clientGone} completes if the client disconnects. */
  Future<CacheResult> run(
      Function<Future<Void>, Future<CacheResult>> shared, Future<Void> clientGone) {
    clientGone.onSuccess(left -> cancelAll());
    shared
        .apply(sharedUnwanted.future())
        .onComplete(
            found -> settle(found, ownUnwanted),
            failure -> {
              if (!isFetchingAlone()) {
                result.tryFail(failure);
              }
            });
    return result.future();
  }

  /** Starts the hedge if this wait passes the deadline, which the request's first wait sets. */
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
                result.tryFail(failure);
                sharedUnwanted.tryComplete();
              }
            });
  }

  /**
   * Whether the ordinary lookup may go to the origin, which must not get one request twice. If the
   * lookup has a body that only needs revalidation, it may, and the hedge is cancelled.
   */
  boolean allowsOrigin(boolean hasBody) {
    if (hedged && hasBody && !result.future().isComplete()) {
      ownUnwanted.tryComplete();
      return true;
    }
    return !hedged;
  }

  private boolean isFetchingAlone() {
    return hedged && !ownUnwanted.future().isComplete();
  }

  private void settle(CacheResult found, Promise<Void> other) {
    if (!result.tryComplete(found)) {
      found.response().close();
    }
    other.tryComplete();
  }

  private void cancelAll() {
    ownUnwanted.tryComplete();
    sharedUnwanted.tryComplete();
    if (hedged) {
      result.tryFail("the client left");
    }
  }
}
