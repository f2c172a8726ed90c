package io.cloudlet.proxy.origin;

import io.cloudlet.core.http.ByteSpan;
import io.cloudlet.core.http.RangeOutcome;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.Validators;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.OriginFailure;
import io.cloudlet.proxy.stream.CheckedBody;
import io.cloudlet.proxy.stream.Chunks;
import io.cloudlet.proxy.stream.EventLoop;
import io.vertx.core.Future;

/** Fetches part of a known body from the origin, and checks that it is of the same version. */
public final class OriginRanges {
  private OriginRanges() {}

  /** Fetches a few bytes of a body into memory. Fails unless the origin sends just those. */
  public static Future<byte[]> fetch(
      EventLoop loop,
      OriginClient origin,
      CacheRequest request,
      ResponseHead known,
      ByteSpan span) {
    if (!Validators.allowsRanges(known)) {
      return Future.failedFuture("the reply has no strong validator");
    }
    return origin
        .get(request, OriginConditions.continuing(known, span))
        .compose(
            response -> {
              Future<byte[]> bytes =
                  RangeOutcome.of(response.head(), known, span) == RangeOutcome.EXACT
                      ? Chunks.collect(
                          loop,
                          new CheckedBody(response.body(), span.length(), OriginFailure::of),
                          (int) span.length())
                      : Future.failedFuture("the origin did not send the range");
              return bytes.andThen(over -> response.close());
            });
  }
}
