package io.cloudlet.delivery;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.origin.OriginConditions;
import io.cloudlet.delivery.stream.CheckedBody;
import io.cloudlet.freshness.Part;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Span;
import io.cloudlet.freshness.Storability;
import io.vertx.core.Future;

/** Asks the origin for one slice, and takes only that slice of that version. */
final class SliceFetch {
  /** The origin answered with something else. */
  static final class Mismatch extends Problem {
    private static final long serialVersionUID = 1;
    private final Part part;

    Mismatch(Part part) {
      super(
          502,
          part == Part.CHANGED
              ? "The object changed at the origin during the transfer."
              : "The origin did not send the part of the object that it was asked for.");
      this.part = part;
    }

    static boolean is(Throwable failure, Part part) {
      return failure instanceof Mismatch mismatch && mismatch.part == part;
    }
  }

  private SliceFetch() {}

  static Future<Reply> fromOrigin(Lane lane, Ask.Slice slice, Future<Void> unwanted) {
    Span span = slice.outline().spanOf(slice.index());
    return lane.origin()
        .get(slice.whole(), OriginConditions.continuing(slice.head(), span), unwanted)
        .map(
            reply -> {
              Part part = Part.of(reply.head(), slice.head(), span);
              if (part != Part.EXACT) {
                reply.close();
                throw new Mismatch(speaksForAll(slice.whole(), reply.head()) ? part : Part.REFUSED);
              }
              return new Reply(
                  slice.ownHead(lane.commons().clock().millis()),
                  new CheckedBody(reply.body(), span.length(), OriginFailure::of));
            });
  }

  // What the origin gives one user in place of the slice must not cost the others their copy.
  private static boolean speaksForAll(Ask ask, ReplyHead reply) {
    return !ask.hasCredentials()
        || (reply.status() < 300
            && Storability.isStorable(
                ask.fields(), ReplyHead.of(200, reply.fields(), reply.length(), reply.bornAt())));
  }
}
