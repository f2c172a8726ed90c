package io.cloudlet.delivery.origin;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.stream.CheckedBody;
import io.cloudlet.delivery.stream.Chunks;
import io.cloudlet.delivery.stream.Loop;
import io.cloudlet.freshness.Part;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Span;
import io.cloudlet.freshness.Validators;
import io.vertx.core.Future;

/**
 * Asks the origin for part of a body that is already partly known, and checks that it is the same
 * body.
 */
public final class Ranges {
  private Ranges() {}

  /** Fetches a few bytes of a body into memory. Fails unless the origin sends just those. */
  public static Future<byte[]> fetch(
      Loop loop, OriginClient origin, Ask ask, ReplyHead known, Span span) {
    if (Validators.strong(known) == null) {
      return Future.failedFuture("the reply has no strong validator");
    }
    return origin
        .get(ask, OriginConditions.continuing(known, span))
        .compose(
            reply -> {
              Future<byte[]> bytes =
                  Part.of(reply.head(), known, span) == Part.EXACT
                      ? Chunks.collect(
                          loop,
                          new CheckedBody(reply.body(), span.length(), OriginFailure::of),
                          (int) span.length())
                      : Future.failedFuture("the origin did not send the range");
              return bytes.andThen(over -> reply.close());
            });
  }
}
