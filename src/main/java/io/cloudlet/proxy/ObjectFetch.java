package io.cloudlet.proxy;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.core.http.ByteRanges;
import io.cloudlet.core.http.ByteSpan;
import io.cloudlet.core.http.CacheControl;
import io.cloudlet.core.http.ContentRange;
import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.Negotiation;
import io.cloudlet.core.http.RedirectTerms;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.SliceManifest;
import io.cloudlet.core.http.Storability;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.OriginFailure;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.origin.OriginConditions;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.CheckedBody;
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
   * @param splitter set if the reply is an outline; it has the origin's body, and is yet to begin
   */
  record Fetched(Response response, int status, @Nullable SliceSplitter splitter) {}

  private final EventLoopContext context;
  private final CacheRequest request;
  private final OriginConditions conditions;
  private final Future<Void> unwanted;
  private final UnsliceableUrls unsliceable;
  private final @Nullable ByteRanges ranges;

  /** With {@code held}, a 304 says that this response is current. */
  ObjectFetch(
      EventLoopContext context,
      CacheRequest request,
      @Nullable ResponseHead held,
      Future<Void> unwanted) {
    this.context = context;
    this.request = request;
    this.unwanted = unwanted;
    conditions = held == null ? OriginConditions.NONE : OriginConditions.revalidating(held);
    unsliceable = context.shared().unsliceable();
    ranges = ByteRanges.of(request.headers());
  }

  Future<Fetched> run() {
    if (request.isSigned() || CacheControl.of(request.headers()).noStore()) {
      return asSent().map(this::slicedIfLarge);
    }
    if (conditions.held() != null
        || !(request.isAuthorized() || context.shared().uncacheable().contains(request))) {
      return forSharing();
    }
    return asSent()
        .compose(
            response -> {
              if (!couldBeStoredIfAskedOtherwise(response)) {
                return Future.succeededFuture(slicedIfLarge(response));
              }
              Fetched slices = slicesIn(response);
              if (slices != null) {
                return Future.succeededFuture(slices);
              }
              response.close();
              return forSharing();
            });
  }

  private boolean couldBeStoredIfAskedOtherwise(Response response) {
    ContentRange range = ContentRange.of(response.head());
    ResponseHead whole = range == null ? response.head() : range.wholeOf(response.head());
    return Storability.isStorable(request.headers(), Storability.shareable(whole))
        && (!Storability.isStorable(request.headers(), whole)
            || (range != null
                && unsliceable.allowsWidening(request)
                && (!range.isWhole() || outlineOf(whole) != null)));
  }

  private Future<Response> asSent() {
    OriginConditions sent =
        conditions.held() == null ? OriginConditions.asSent(request) : conditions.keepingCoding();
    String codings = "accept-encoding";
    boolean usualCoding =
        Objects.equals(
            Negotiation.forSharing(request.headers()).get(codings), request.headers().get(codings));
    return withTheClientsRange(sent)
        .map(
            response ->
                usualCoding
                        || Negotiation.suitsAllLike(request.headers(), response.head().headers())
                    ? response
                    : response.withHead(Storability.unshared(response.head())));
  }

  private Future<Fetched> forSharing() {
    if (ranges == null) {
      return get(conditions).map(this::slicedIfLarge);
    }
    if (!unsliceable.allowsWidening(request)) {
      return withTheClientsRange(conditions).map(this::whole);
    }
    long first = SliceManifest.sliceAt(ranges.start());
    return get(conditions.with(Headers.of("Range", widened(ranges))))
        .compose(response -> judge(response, first));
  }

  // A signature or a token may expire before the last slice is asked for, so there one request
  // takes them all.
  private String widened(ByteRanges asked) {
    ByteSpan first = SliceManifest.fullSpanOf(SliceManifest.sliceAt(asked.start()));
    List<ByteSpan> spans = asked.in(LONGER_THAN_ANY_BODY);
    if (!request.mayExpire() || spans.size() != 1 || spans.get(0).from() != asked.start()) {
      return first.asRange();
    }
    long end = spans.get(0).to();
    return end == LONGER_THAN_ANY_BODY
        ? "bytes=" + first.from() + "-"
        : new ByteSpan(first.from(), SliceManifest.fullSpanOf(SliceManifest.sliceAt(end - 1)).to())
            .asRange();
  }

  private Future<Fetched> judge(Response response, long first) {
    int status = response.head().status();
    ContentRange range = ContentRange.of(response.head());
    if (status == 416 && first == 0) {
      response.close();
      // Only an empty body lacks a first slice.
      return get(conditions).map(this::whole);
    }
    if (status == 416
        || (REFUSALS.contains(status) && (request.mayExpire() || request.hasCredentials()))) {
      response.close();
      return asSent().map(this::whole);
    }
    if (status != 206) {
      return Future.succeededFuture(whole(response));
    }
    Fetched slices =
        range != null && range.span().from() == SliceManifest.fullSpanOf(first).from()
            ? slicesIn(response)
            : null;
    if (slices != null || (range != null && range.isWhole())) {
      return Future.succeededFuture(slices != null ? slices : whole(response));
    }
    response.close();
    ResponseHead head =
        ResponseHead.of(200, response.head().headers(), -1, response.head().bornAt());
    if (Storability.isStorable(request.headers(), head)) {
      unsliceable.wideningFailed(request);
      return withTheClientsRange(conditions).map(this::whole);
    }
    context.shared().uncacheable().observe(request, head);
    return asSent().map(this::whole);
  }

  /** Null unless the reply is a run of whole slices of an object that may be kept so. */
  private @Nullable Fetched slicesIn(Response part) {
    ContentRange range = ContentRange.of(part.head());
    if (range == null) {
      return null;
    }
    ResponseHead head = range.wholeOf(part.head());
    SliceManifest manifest = outlineOf(head);
    long first = SliceManifest.sliceAt(range.span().from());
    long last = SliceManifest.sliceAt(range.span().to() - 1);
    return manifest != null
            && range
                .span()
                .equals(new ByteSpan(manifest.spanOf(first).from(), manifest.spanOf(last).to()))
        ? sliced(part, head, manifest, first, last + 1)
        : null;
  }

  private Future<Response> withTheClientsRange(OriginConditions others) {
    return get(others.with(request.headers().only(ByteRanges.FIELDS)))
        .compose(
            response -> {
              if (response.head().status() != 206
                  || ranges == null
                  || answersTheRange(ranges, RedirectTerms.forClients(response.head()))) {
                return Future.succeededFuture(response);
              }
              response.close();
              return get(conditions);
            });
  }

  // Many clients never read Content-Range, so a part from elsewhere would be wrong bytes to them.
  private boolean answersTheRange(ByteRanges sent, ResponseHead part) {
    ContentRange range = ContentRange.of(part);
    if (range == null) {
      String field = part.headers().get("content-range");
      return field == null
          ? requireNonNullElse(part.headers().get("content-type"), "").startsWith("multipart/")
          : field.endsWith("/*");
    }
    List<ByteSpan> asked = sent.in(range.wholeLength());
    String condition = request.headers().get("if-range");
    String tag = part.headers().get("etag");
    boolean ofAnotherVersion =
        condition != null && tag != null && condition.startsWith("\"") && !condition.equals(tag);
    return range.isWhole()
        || (!ofAnotherVersion && !asked.isEmpty() && asked.get(0).from() == range.span().from());
  }

  private Future<Response> get(OriginConditions asked) {
    return context.origin().get(request, asked, unwanted);
  }

  private Fetched whole(Response response) {
    ContentRange range = ContentRange.of(response.head());
    return new Fetched(
        range == null || !range.isWhole()
            ? response
            : new Response(
                range.wholeOf(response.head()),
                new CheckedBody(response.body(), range.wholeLength(), OriginFailure::of)),
        response.head().status(),
        null);
  }

  private Fetched slicedIfLarge(Response response) {
    // An origin that ignored a range will do so again.
    SliceManifest manifest = ranges == null ? outlineOf(response.head()) : null;
    return manifest == null
        ? whole(response)
        : sliced(response, response.head(), manifest, 0, manifest.slices());
  }

  private @Nullable SliceManifest outlineOf(ResponseHead head) {
    SliceManifest manifest =
        head.length() > SliceManifest.SLICE_SIZE
                && request.computation() == null
                && Storability.isStorable(request.headers(), head)
            ? SliceManifest.forSlicing(head, request.keyFor(head).variant())
            : null;
    return manifest != null && unsliceable.allows(request.url(), manifest) ? manifest : null;
  }

  private Fetched sliced(
      Response response, ResponseHead whole, SliceManifest manifest, long first, long end) {
    return new Fetched(
        new Response(manifest.standingFor(whole), Body.EMPTY),
        response.head().status(),
        new SliceSplitter(
            context,
            new CacheRequest.SliceRequest(request, whole, manifest, first),
            end,
            response.body()));
  }
}
