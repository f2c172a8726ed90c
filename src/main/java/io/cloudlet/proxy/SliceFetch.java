package io.cloudlet.proxy;

import io.cloudlet.core.http.ByteSpan;
import io.cloudlet.core.http.RangeOutcome;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.Storability;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.OriginFailure;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.origin.OriginConditions;
import io.cloudlet.proxy.stream.CheckedBody;
import io.vertx.core.Future;

/** Asks the origin for one slice, and takes only that slice of that version. */
final class SliceFetch {
  /** The origin answered with something else. */
  static final class Mismatch extends Problem {
    private static final long serialVersionUID = 1;
    private final RangeOutcome part;

    Mismatch(RangeOutcome part) {
      super(
          502,
          part == RangeOutcome.CHANGED
              ? "The object changed at the origin during the transfer."
              : "The origin did not send the part of the object that it was asked for.");
      this.part = part;
    }

    static boolean is(Throwable failure, RangeOutcome part) {
      return failure instanceof Mismatch mismatch && mismatch.part == part;
    }
  }

  private SliceFetch() {}

  static Future<Response> fromOrigin(
      EventLoopContext context, CacheRequest.SliceRequest slice, Future<Void> unwanted) {
    ByteSpan span = slice.manifest().spanOf(slice.index());
    return context
        .origin()
        .get(slice.whole(), OriginConditions.continuing(slice.head(), span), unwanted)
        .map(
            response -> {
              RangeOutcome part = RangeOutcome.of(response.head(), slice.head(), span);
              if (part != RangeOutcome.EXACT) {
                response.close();
                throw new Mismatch(
                    speaksForAll(slice.whole(), response.head()) ? part : RangeOutcome.REFUSED);
              }
              return new Response(
                  slice.ownHead(context.shared().clock().millis()),
                  new CheckedBody(response.body(), span.length(), OriginFailure::of));
            });
  }

  // What the origin gives one user in place of the slice must not cost the others their copy.
  private static boolean speaksForAll(CacheRequest request, ResponseHead response) {
    return !request.hasCredentials()
        || (response.status() < 300
            && Storability.isStorable(
                request.headers(),
                ResponseHead.of(200, response.headers(), response.length(), response.bornAt())));
  }
}
