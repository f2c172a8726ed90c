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
 * Fetches an object of unknown size from the origin, and decides whether it is cached whole or in
 * slices. It runs on the request's event loop.
 *
 * <p>For a response that will be shared, a range is widened to whole slices and {@code
 * Accept-Encoding} is normalized. A request that is signed, or whose response is unlikely to be
 * stored, is forwarded as the client sent it.
 */
final class ObjectFetch {
  // An origin that checks a signature returns one of these if the request was changed.
  private static final Set<Integer> REFUSALS = Set.of(400, 401, 403);
  private static final long LONGER_THAN_ANY_BODY = 1L << 58;

  /**
   * The result of the fetch.
   *
   * @param status the status that the origin sent
   * @param splitter set if the response is a slice manifest; it owns the origin's body, and the
   *     caller must start it
   */
  record Fetched(Response response, int status, @Nullable SliceSplitter splitter) {
    void discard() {
      response.close();
      if (splitter != null) {
        splitter.discard();
      }
    }
  }

  private final EventLoopContext context;
  private final CacheRequest request;
  private final OriginConditions conditions;
  private final Future<Void> unwanted;
  private final UnsliceableUrls unsliceable;
  private final @Nullable ByteRanges ranges;

  /** If {@code held} is set, the request revalidates that cached response. */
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
              if (!isStorableIfRefetched(response)) {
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

  private boolean isStorableIfRefetched(Response response) {
    ContentRange range = ContentRange.of(response.head());
    ResponseHead whole = range == null ? response.head() : range.wholeOf(response.head());
    return Storability.isStorable(request.headers(), Storability.shareable(whole))
        && (!Storability.isStorable(request.headers(), whole)
            || (range != null
                && unsliceable.allowsWidening(request)
                && (!range.isWhole() || manifestOf(whole) != null)));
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
                        || Negotiation.isDecodableByVariant(
                            request.headers(), response.head().headers())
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
        .compose(response -> onWidenedResponse(response, first));
  }

  // A signature or a token may expire before the last slice is requested. In that case one request
  // covers all the slices of the range.
  private String widened(ByteRanges requested) {
    ByteSpan first = SliceManifest.fullSpanOf(SliceManifest.sliceAt(requested.start()));
    List<ByteSpan> spans = requested.in(LONGER_THAN_ANY_BODY);
    if (!request.mayExpire() || spans.size() != 1 || spans.get(0).from() != requested.start()) {
      return first.asRange();
    }
    long end = spans.get(0).to();
    return end == LONGER_THAN_ANY_BODY
        ? "bytes=" + first.from() + "-"
        : new ByteSpan(first.from(), SliceManifest.fullSpanOf(SliceManifest.sliceAt(end - 1)).to())
            .asRange();
  }

  private Future<Fetched> onWidenedResponse(Response response, long first) {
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

  /** Returns null unless the response is a run of whole slices of an object that may be sliced. */
  private @Nullable Fetched slicesIn(Response part) {
    ContentRange range = ContentRange.of(part.head());
    if (range == null) {
      return null;
    }
    ResponseHead head = range.wholeOf(part.head());
    SliceManifest manifest = manifestOf(head);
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
    return get(others.with(request.headers().only(ByteRanges.HEADER_NAMES)))
        .compose(
            response -> {
              if (response.head().status() != 206
                  || ranges == null
                  || matchesRange(ranges, RedirectTerms.forClients(response.head()))) {
                return Future.succeededFuture(response);
              }
              response.close();
              return get(conditions);
            });
  }

  // Many clients never read Content-Range, so a different range would give them the wrong bytes.
  private boolean matchesRange(ByteRanges sent, ResponseHead part) {
    ContentRange range = ContentRange.of(part);
    if (range == null) {
      String contentRange = part.headers().get("content-range");
      return contentRange == null
          ? requireNonNullElse(part.headers().get("content-type"), "").startsWith("multipart/")
          : contentRange.endsWith("/*");
    }
    List<ByteSpan> requested = sent.in(range.wholeLength());
    String condition = request.headers().get("if-range");
    String tag = part.headers().get("etag");
    boolean ofAnotherVersion =
        condition != null && tag != null && condition.startsWith("\"") && !condition.equals(tag);
    return range.isWhole()
        || (!ofAnotherVersion
            && !requested.isEmpty()
            && requested.get(0).from() == range.span().from());
  }

  private Future<Response> get(OriginConditions requested) {
    return context.origin().get(request, requested, unwanted);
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
    SliceManifest manifest = ranges == null ? manifestOf(response.head()) : null;
    return manifest == null
        ? whole(response)
        : sliced(response, response.head(), manifest, 0, manifest.slices());
  }

  private @Nullable SliceManifest manifestOf(ResponseHead head) {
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
        new Response(manifest.storedHeadOf(whole), Body.EMPTY),
        response.head().status(),
        new SliceSplitter(
            context,
            new CacheRequest.SliceRequest(request, whole, manifest, first),
            end,
            response.body()));
  }
}
