package io.cloudlet.proxy.peer;

import io.cloudlet.cluster.Liveness;
import io.cloudlet.cluster.Member;
import io.cloudlet.proxy.stream.EventLoop;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.concurrent.TimeoutException;
import java.util.function.Consumer;

/** Limits one event loop's waits for a peer: briefly if it is frozen, for longer if it is busy. */
public record PeerWait(EventLoop loop, Liveness liveness) {

  /**
   * Waits for the work, or fails with a {@link TimeoutException} once the peer is given up. {@code
   * discard} gets a result that comes too late.
   */
  <T> Future<T> bounded(Member peer, Future<T> work, Consumer<T> discard) {
    if (work.isComplete()) {
      return work;
    }
    Promise<T> result = Promise.promise();
    Runnable cancel =
        loop.after(
            liveness.firstWait(),
            () ->
                loop.await(liveness.whenToGiveUp(peer, work::isComplete))
                    .onComplete(over -> result.tryFail(new TimeoutException("it is silent"))));
    work.onComplete(
        outcome -> {
          cancel.run();
          if (outcome.failed()) {
            result.tryFail(outcome.cause());
          } else if (!result.tryComplete(outcome.result())) {
            discard.accept(outcome.result());
          }
        });
    return result.future();
  }

  <T> Future<T> bounded(Member peer, Future<T> work) {
    return bounded(peer, work, late -> {});
  }
}
