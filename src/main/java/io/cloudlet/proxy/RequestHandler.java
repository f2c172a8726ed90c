package io.cloudlet.proxy;

import io.cloudlet.core.http.CacheControl;
import io.cloudlet.core.http.RangeOutcome;
import io.cloudlet.core.http.RedirectTerms;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.Reuse;
import io.cloudlet.core.http.SliceManifest;
import io.cloudlet.core.http.Storability;
import io.cloudlet.core.http.UrlSpelling;
import io.cloudlet.core.http.Validators;
import io.cloudlet.proxy.computed.ComputedResults;
import io.cloudlet.proxy.fill.BackgroundFillLimit;
import io.cloudlet.proxy.message.BodySource;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.CacheResult;
import io.cloudlet.proxy.message.CacheStatus;
import io.cloudlet.proxy.message.CacheStatus.Reason;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.origin.OriginClient;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.Chunks;
import io.cloudlet.store.IndexEntry;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.HttpMethod;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Answers clients. In each call, {@code gone} completes if the client leaves. */
public final class RequestHandler {
  private static final int MAX_RESTARTS = 2;

  private final EventLoopContext context;
  private final ProxyContext shared;

  public RequestHandler(EventLoopContext context) {
    this.context = context;
    shared = context.shared();
  }

  /**
   * A fresh hit in memory, or null. It touches nothing else: no lock, no cluster, no other thread.
   * If {@code whole}, a range is ignored, and each chunk is ready at once.
   */
  public @Nullable CacheResult fromMemory(CacheRequest request, boolean whole) {
    IndexEntry entry = context.copies().find(request);
    Response response = entry == null ? null : context.copies().fromMemory(request, entry);
    return entry == null || response == null ? null : asAHit(request, entry, response, whole);
  }

  /**
   * As {@link #fromMemory} with {@code whole}, for a copy of up to one block on disk. Null if there
   * is no such copy. It never fails.
   */
  public @Nullable Future<Optional<CacheResult>> fromDisk(CacheRequest request, int largest) {
    IndexEntry entry = context.copies().find(request);
    if (entry == null
        || entry.length() == 0
        || entry.length() > largest
        || entry.expiresAt() <= request.arrivedAt()
        || !shared.transfers().tryAcquire()) {
      return null;
    }
    return context
        .copies()
        .open(request, entry)
        .map(
            stored -> {
              shared.transfers().release();
              return stored.map(response -> asAHit(request, entry, response, true));
            });
  }

  private @Nullable CacheResult asAHit(
      CacheRequest request, IndexEntry entry, Response response, boolean whole) {
    if (request.reuseOf(response.head()) != Reuse.SERVE
        || SliceManifest.in(response.head()) != null) {
      response.close();
      return null;
    }
    shared.policyDriver().requestedByClient(entry.key());
    return new CacheResult(
        whole
            ? ConditionalResponder.unlessClientHas(request, response)
            : ConditionalResponder.of(context.loop(), request, response),
        CacheStatus.HIT);
  }

  /** Whether a stored copy may answer the request, if that has no body. */
  public static boolean isPlainRead(HttpMethod method, CacheRequest request) {
    return (method.equals(HttpMethod.GET) || method.equals(HttpMethod.HEAD))
        && !Storability.needsOrigin(request.headers())
        && !request.hasConnectionLogin();
  }

  public Future<CacheResult> answer(
      HttpMethod method,
      CacheRequest request,
      OriginClient.@Nullable RequestUpload upload,
      Future<Void> gone) {
    if (upload != null || !isPlainRead(method, request)) {
      return submit(method, request, upload, gone);
    }
    if (method.equals(HttpMethod.HEAD)) {
      return new HeadRequest(context, request, gone).answer();
    }
    // No slice can be asked for under a signature that covers the range.
    return request.headers().has("range")
            && request.isSigned()
            && !CacheControl.of(request.headers()).onlyIfCached()
        ? pass(method, request, null, gone)
        : get(request, gone);
  }

  Future<CacheResult> get(CacheRequest request, Future<Void> gone) {
    return get(request, gone, MAX_RESTARTS);
  }

  private Future<CacheResult> get(CacheRequest request, Future<Void> gone, int restartsLeft) {
    return CacheLookup.find(context, request, gone)
        .compose(
            found -> {
              ResponseHead head = found.response().head();
              if (Storability.allowsSharing(head)) {
                shared.policyDriver().requestedByClient(request.keyFor(head));
              }
              SliceManifest manifest = SliceManifest.in(head);
              if (manifest == null) {
                return Future.succeededFuture(
                    found.with(ConditionalResponder.of(context.loop(), request, found.response())));
              }
              return Chunks.drain(context.loop(), found.response().body())
                  .compose(stored -> fromSlices(request, found, manifest, gone))
                  .recover(
                      failure -> {
                        if (SliceFetch.Mismatch.is(failure, RangeOutcome.CHANGED)
                            && restartsLeft > 0
                            && !gone.isComplete()) {
                          return get(request, gone, restartsLeft - 1);
                        }
                        // The origin's own refusal tells the client more than ours would.
                        return SliceFetch.Mismatch.is(failure, RangeOutcome.REFUSED)
                            ? pass(HttpMethod.GET, request, null, gone)
                            : Future.failedFuture(failure);
                      });
            });
  }

  private Future<CacheResult> fromSlices(
      CacheRequest request, CacheResult found, SliceManifest manifest, Future<Void> gone) {
    ResponseHead head = SliceManifest.wholeOf(found.response().head());
    SlicedBody body = new SlicedBody(context, request, head, manifest);
    Response response = ConditionalResponder.of(context.loop(), request, new Response(head, body));
    if (response.head().length() <= 0) {
      return Future.succeededFuture(found.with(response));
    }
    Future<CacheStatus> first = body.prime().onFailure(failure -> body.close());
    gone.onSuccess(left -> body.close());
    return first.map(
        slice -> new CacheResult(response, found.cacheStatus().withSlice(slice), true));
  }

  /**
   * Answers a request that is no plain GET or HEAD: with a cached result if its route allows that.
   */
  private Future<CacheResult> submit(
      HttpMethod method,
      CacheRequest request,
      OriginClient.@Nullable RequestUpload upload,
      Future<Void> gone) {
    if (!ComputedResults.isCached(context.origin().routes().of(request), method, request)
        || (upload != null && upload.length() > ComputedResults.MAX_BODY)) {
      return pass(method, request, upload, gone);
    }
    Body body = upload == null ? Body.EMPTY : upload.body();
    return Chunks.collect(context.loop(), body, ComputedResults.MAX_BODY)
        .onFailure(failure -> body.close())
        .compose(
            start -> {
              if (start.length > ComputedResults.MAX_BODY) {
                return pass(
                    method,
                    request,
                    new OriginClient.RequestUpload(Chunks.rejoined(start, body), -1),
                    gone);
              }
              body.close();
              return get(ComputedResults.askFor(request, method, start), gone);
            });
  }

  /**
   * Hands a request to the origin. One that changes something drops the site's copies of its URL,
   * and of those that the reply names, before the client hears.
   */
  private Future<CacheResult> pass(
      HttpMethod method,
      CacheRequest request,
      OriginClient.@Nullable RequestUpload upload,
      Future<Void> gone) {
    boolean reads = method.equals(HttpMethod.GET) || method.equals(HttpMethod.HEAD);
    // A write may take effect without its client, and the copies must still go then.
    BackgroundFillLimit.FillPermit permit = shared.backgroundFills().permit();
    Promise<Void> unwanted = Promise.promise();
    Future<Response> passed = context.origin().pass(method, request, upload, unwanted.future());
    gone.onSuccess(
        left -> {
          if (!passed.isComplete() && (reads || !permit.take())) {
            unwanted.complete();
          }
        });
    return passed
        .andThen(over -> permit.release())
        .compose(
            response -> {
              int status = response.head().status();
              CacheResult result =
                  new CacheResult(
                      response.withHead(RedirectTerms.forClients(response.head())),
                      new CacheStatus(
                          BodySource.ORIGIN, reads ? Reason.BYPASS : Reason.METHOD, status, false));
              return Storability.invalidates(method.name(), status)
                  ? Future.join(
                          changedBy(request, response.head())
                              .map(context::invalidateInSite)
                              .toList())
                      .map(result)
                  : Future.succeededFuture(result);
            });
  }

  private Stream<String> changedBy(CacheRequest request, ResponseHead response) {
    return Stream.concat(
            Stream.of(request.url()),
            response.headers().only(Validators.REFERENCES).lines().stream()
                .flatMap(
                    line -> context.origin().routes().urlNamedBy(request, line.value()).stream()))
        .flatMap(url -> Stream.of(url, UrlSpelling.normal(url)))
        .distinct();
  }
}
