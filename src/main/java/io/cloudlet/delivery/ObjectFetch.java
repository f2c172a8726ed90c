package io.cloudlet.delivery;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.CheckedBody;
import io.cloudlet.freshness.ByteRanges;
import io.cloudlet.freshness.CacheControl;
import io.cloudlet.freshness.ContentRange;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.Outline;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Span;
import io.cloudlet.freshness.Storability;
import io.vertx.core.Future;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Asks the origin for an object of unknown size, and decides whether it is kept whole or in slices.
 * A request for a range becomes one for the slice that the range starts in; any other goes as it
 * is.
 */
final class ObjectFetch {
  /**
   * What came.
   *
   * @param status as the origin sent it
   * @param sweep set if the reply is an outline; it has the origin's body, and is yet to begin
   */
  record Fetched(Reply reply, int status, @Nullable Sweep sweep) {}

  private final Lane lane;
  private final Ask ask;
  private final Fields conditions;
  private final Future<Void> unwanted;
  private final Unsliceable unsliceable;

  ObjectFetch(Lane lane, Ask ask, Fields conditions, Future<Void> unwanted) {
    this.lane = lane;
    this.ask = ask;
    this.conditions = conditions;
    this.unwanted = unwanted;
    unsliceable = lane.commons().unsliceable();
  }

  Future<Fetched> run() {
    ByteRanges ranges = ByteRanges.of(ask.fields());
    if (ranges == null) {
      return get(Fields.NONE).map(this::slicedIfLarge);
    }
    if (unsliceable.contains(ask.url())
        || lane.commons().unshareable().contains(ask.url())
        || CacheControl.of(ask.fields()).noStore()) {
      return withTheClientsRange();
    }
    long slice = Outline.sliceAt(ranges.start());
    return get(Fields.of("Range", Outline.fullSpanOf(slice).asRange()))
        .compose(reply -> judge(reply, slice));
  }

  private Future<Fetched> judge(Reply reply, long slice) {
    int status = reply.head().status();
    ContentRange range = ContentRange.of(reply.head());
    if (status == 416) {
      reply.close();
      // Only an empty body lacks a first slice.
      return slice == 0 ? get(Fields.NONE).map(this::whole) : withTheClientsRange();
    }
    if (status != 206 || (range != null && range.isWhole())) {
      return Future.succeededFuture(whole(reply));
    }
    if (range != null) {
      ReplyHead head = range.wholeOf(reply.head());
      Outline outline = outlineOf(head);
      if (outline != null && range.span().equals(outline.spanOf(slice))) {
        return Future.succeededFuture(sliced(reply, head, outline, slice, slice + 1));
      }
    }
    reply.close();
    unsliceable.add(ask.url());
    return withTheClientsRange();
  }

  private Future<Fetched> withTheClientsRange() {
    return get(ask.fields().only(ByteRanges.FIELDS))
        .compose(
            reply -> {
              if (reply.head().status() != 206 || answersTheRange(reply.head())) {
                return Future.succeededFuture(whole(reply));
              }
              reply.close();
              return get(Fields.NONE).map(this::whole);
            });
  }

  // Many clients never read Content-Range, so a part from elsewhere would be wrong bytes to them.
  private boolean answersTheRange(ReplyHead part) {
    ContentRange range = ContentRange.of(part);
    if (range == null) {
      String field = part.fields().get("content-range");
      return field == null
          ? requireNonNullElse(part.fields().get("content-type"), "").startsWith("multipart/")
          : field.endsWith("/*");
    }
    List<Span> asked = requireNonNull(ByteRanges.of(ask.fields())).in(range.wholeLength());
    String condition = ask.fields().get("if-range");
    String tag = part.fields().get("etag");
    boolean ofAnotherVersion =
        condition != null && tag != null && condition.startsWith("\"") && !condition.equals(tag);
    return range.isWhole()
        || (!ofAnotherVersion && !asked.isEmpty() && asked.get(0).from() == range.span().from());
  }

  private Future<Reply> get(Fields range) {
    return lane.origin().get(ask, conditions.replacing(range), unwanted);
  }

  private Fetched whole(Reply reply) {
    ContentRange range = ContentRange.of(reply.head());
    return new Fetched(
        range == null || !range.isWhole()
            ? reply
            : new Reply(
                range.wholeOf(reply.head()),
                new CheckedBody(reply.body(), range.wholeLength(), OriginFailure::of)),
        reply.head().status(),
        null);
  }

  private Fetched slicedIfLarge(Reply reply) {
    Outline outline = outlineOf(reply.head());
    return outline == null
        ? whole(reply)
        : sliced(reply, reply.head(), outline, 0, outline.slices());
  }

  private @Nullable Outline outlineOf(ReplyHead head) {
    Outline outline =
        head.length() > Outline.SLICE_SIZE
                && ask.computation() == null
                && Storability.isStorable(ask.fields(), head)
            ? Outline.forSlicing(head, ask.keyFor(head).variant())
            : null;
    return outline != null && unsliceable.allows(ask.url(), outline) ? outline : null;
  }

  private Fetched sliced(Reply reply, ReplyHead whole, Outline outline, long first, long end) {
    return new Fetched(
        new Reply(outline.standingFor(whole), Body.EMPTY),
        reply.head().status(),
        new Sweep(lane, new Ask.Slice(ask, whole, outline, first), end, reply.body()));
  }
}
