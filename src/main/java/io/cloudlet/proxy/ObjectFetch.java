package io.cloudlet.delivery;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.origin.OriginConditions;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.CheckedBody;
import io.cloudlet.freshness.ByteRanges;
import io.cloudlet.freshness.CacheControl;
import io.cloudlet.freshness.ContentRange;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.Negotiation;
import io.cloudlet.freshness.Outline;
import io.cloudlet.freshness.RedirectTerms;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Span;
import io.cloudlet.freshness.Storability;
import io.vertx.core.Future;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Asks the origin for an object of unknown size, and decides whether it is kept whole or in slices.
 *
 * <p>For a response that will be shared, a range is widened to whole slices and {@code
 * Accept-Encoding} gets one spelling. A request that is signed, or whose response is unlikely to be
 * stored, goes as it was sent.
 */
final class ObjectFetch {
  // An origin that checks a signature answers so to a request that was changed.
  private static final Set<Integer> REFUSALS = Set.of(400, 401, 403);
  private static final long LONGER_THAN_ANY_BODY = 1L << 58;

  /**
   * What came.
   *
   * @param status as the origin sent it
   * @param sweep set if the reply is an outline; it has the origin's body, and is yet to begin
   */
  record Fetched(Reply reply, int status, @Nullable Sweep sweep) {}

  private final Lane lane;
  private final Ask ask;
  private final OriginConditions conditions;
  private final Future<Void> unwanted;
  private final Unsliceable unsliceable;
  private final @Nullable ByteRanges ranges;

  /** With {@code held}, a 304 says that this response is current. */
  ObjectFetch(Lane lane, Ask ask, @Nullable ReplyHead held, Future<Void> unwanted) {
    this.lane = lane;
    this.ask = ask;
    this.unwanted = unwanted;
    conditions = held == null ? OriginConditions.NONE : OriginConditions.revalidating(held);
    unsliceable = lane.commons().unsliceable();
    ranges = ByteRanges.of(ask.fields());
  }

  Future<Fetched> run() {
    if (ask.isSigned() || CacheControl.of(ask.fields()).noStore()) {
      return asSent().map(this::slicedIfLarge);
    }
    if (conditions.held() != null
        || !(ask.isAuthorized() || lane.commons().unshareable().contains(ask))) {
      return forSharing();
    }
    return asSent()
        .compose(
            reply -> {
              if (!couldBeStoredIfAskedOtherwise(reply)) {
                return Future.succeededFuture(slicedIfLarge(reply));
              }
              Fetched slices = slicesIn(reply);
              if (slices != null) {
                return Future.succeededFuture(slices);
              }
              reply.close();
              return forSharing();
            });
  }

  private boolean couldBeStoredIfAskedOtherwise(Reply reply) {
    ContentRange range = ContentRange.of(reply.head());
    ReplyHead whole = range == null ? reply.head() : range.wholeOf(reply.head());
    return Storability.isStorable(ask.fields(), Storability.shareable(whole))
        && (!Storability.isStorable(ask.fields(), whole)
            || (range != null
                && unsliceable.allowsWidening(ask)
                && (!range.isWhole() || outlineOf(whole) != null)));
  }

  private Future<Reply> asSent() {
    OriginConditions sent =
        conditions.held() == null ? OriginConditions.asSent(ask) : conditions.keepingCoding();
    String codings = "accept-encoding";
    boolean usualCoding =
        Objects.equals(
            Negotiation.forSharing(ask.fields()).get(codings), ask.fields().get(codings));
    return withTheClientsRange(sent)
        .map(
            reply ->
                usualCoding || Negotiation.suitsAllLike(ask.fields(), reply.head().fields())
                    ? reply
                    : reply.withHead(Storability.unshared(reply.head())));
  }

  private Future<Fetched> forSharing() {
    if (ranges == null) {
      return get(conditions).map(this::slicedIfLarge);
    }
    if (!unsliceable.allowsWidening(ask)) {
      return withTheClientsRange(conditions).map(this::whole);
    }
    long first = Outline.sliceAt(ranges.start());
    return get(conditions.with(Fields.of("Range", widened(ranges))))
        .compose(reply -> judge(reply, first));
  }

  // A signature or a token may expire before the last slice is asked for, so there one request
  // takes them all.
  private String widened(ByteRanges asked) {
    Span first = Outline.fullSpanOf(Outline.sliceAt(asked.start()));
    List<Span> spans = asked.in(LONGER_THAN_ANY_BODY);
    if (!ask.mayExpire() || spans.size() != 1 || spans.get(0).from() != asked.start()) {
      return first.asRange();
    }
    long end = spans.get(0).to();
    return end == LONGER_THAN_ANY_BODY
        ? "bytes=" + first.from() + "-"
        : new Span(first.from(), Outline.fullSpanOf(Outline.sliceAt(end - 1)).to()).asRange();
  }

  private Future<Fetched> judge(Reply reply, long first) {
    int status = reply.head().status();
    ContentRange range = ContentRange.of(reply.head());
    if (status == 416 && first == 0) {
      reply.close();
      // Only an empty body lacks a first slice.
      return get(conditions).map(this::whole);
    }
    if (status == 416 || (REFUSALS.contains(status) && (ask.mayExpire() || ask.hasCredentials()))) {
      reply.close();
      return asSent().map(this::whole);
    }
    if (status != 206) {
      return Future.succeededFuture(whole(reply));
    }
    Fetched slices =
        range != null && range.span().from() == Outline.fullSpanOf(first).from()
            ? slicesIn(reply)
            : null;
    if (slices != null || (range != null && range.isWhole())) {
      return Future.succeededFuture(slices != null ? slices : whole(reply));
    }
    reply.close();
    ReplyHead head = ReplyHead.of(200, reply.head().fields(), -1, reply.head().bornAt());
    if (Storability.isStorable(ask.fields(), head)) {
      unsliceable.wideningFailed(ask);
      return withTheClientsRange(conditions).map(this::whole);
    }
    lane.commons().unshareable().learn(ask, head);
    return asSent().map(this::whole);
  }

  /** Null unless the reply is a run of whole slices of an object that may be kept so. */
  private @Nullable Fetched slicesIn(Reply part) {
    ContentRange range = ContentRange.of(part.head());
    if (range == null) {
      return null;
    }
    ReplyHead head = range.wholeOf(part.head());
    Outline outline = outlineOf(head);
    long first = Outline.sliceAt(range.span().from());
    long last = Outline.sliceAt(range.span().to() - 1);
    return outline != null
            && range
                .span()
                .equals(new Span(outline.spanOf(first).from(), outline.spanOf(last).to()))
        ? sliced(part, head, outline, first, last + 1)
        : null;
  }

  private Future<Reply> withTheClientsRange(OriginConditions others) {
    return get(others.with(ask.fields().only(ByteRanges.FIELDS)))
        .compose(
            reply -> {
              if (reply.head().status() != 206
                  || ranges == null
                  || answersTheRange(ranges, RedirectTerms.forClients(reply.head()))) {
                return Future.succeededFuture(reply);
              }
              reply.close();
              return get(conditions);
            });
  }

  // Many clients never read Content-Range, so a part from elsewhere would be wrong bytes to them.
  private boolean answersTheRange(ByteRanges sent, ReplyHead part) {
    ContentRange range = ContentRange.of(part);
    if (range == null) {
      String field = part.fields().get("content-range");
      return field == null
          ? requireNonNullElse(part.fields().get("content-type"), "").startsWith("multipart/")
          : field.endsWith("/*");
    }
    List<Span> asked = sent.in(range.wholeLength());
    String condition = ask.fields().get("if-range");
    String tag = part.fields().get("etag");
    boolean ofAnotherVersion =
        condition != null && tag != null && condition.startsWith("\"") && !condition.equals(tag);
    return range.isWhole()
        || (!ofAnotherVersion && !asked.isEmpty() && asked.get(0).from() == range.span().from());
  }

  private Future<Reply> get(OriginConditions asked) {
    return lane.origin().get(ask, asked, unwanted);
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
    // An origin that ignored a range will do so again.
    Outline outline = ranges == null ? outlineOf(reply.head()) : null;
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
