package io.cloudlet.delivery.origin;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.CheckedBody;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.Part;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Span;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;

/**
 * Asks the origin for part of a body that is already partly known, and checks that it is the same
 * body.
 */
public final class Ranges {
  private Ranges() {}

  /** Fetches a few bytes of a body into memory. Fails unless the origin sends just those. */
  public static Future<byte[]> fetch(OriginClient origin, Ask ask, ReplyHead known, Span span) {
    Fields conditions = Part.conditions(known, span);
    if (conditions.lines().isEmpty()) {
      return Future.failedFuture("the reply has no strong validator");
    }
    return origin
        .get(ask, conditions)
        .compose(
            reply -> {
              Future<byte[]> bytes =
                  Part.of(reply.head(), known, span) == Part.EXACT
                      ? collect(
                          new CheckedBody(reply.body(), span.length(), OriginFailure::of),
                          Buffer.buffer())
                      : Future.failedFuture("the origin did not send the range");
              return bytes.andThen(over -> reply.close());
            });
  }

  private static Future<byte[]> collect(Body body, Buffer bytes) {
    return body.next()
        .compose(
            chunk ->
                chunk.length() == 0
                    ? Future.succeededFuture(bytes.getBytes())
                    : collect(body, bytes.appendBuffer(chunk)));
  }
}
