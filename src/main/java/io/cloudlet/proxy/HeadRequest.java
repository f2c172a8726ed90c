package io.cloudlet.proxy;

import io.cloudlet.core.http.CacheControl;
import io.cloudlet.core.http.RedirectTarget;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.Reuse;
import io.cloudlet.core.http.SliceManifest;
import io.cloudlet.core.http.Staleness;
import io.cloudlet.core.http.Storability;
import io.cloudlet.core.http.Validators;
import io.cloudlet.core.http.Variants;
import io.cloudlet.proxy.message.BodySource;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.CacheResult;
import io.cloudlet.proxy.message.CacheStatus;
import io.cloudlet.proxy.message.CacheStatus.Reason;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.message.TrafficStats;
import io.cloudlet.proxy.origin.OriginConditions;
import io.cloudlet.proxy.peer.PeerRequest;
import io.cloudlet.proxy.peer.PeerResponse;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.store.IndexEntry;
import io.vertx.core.Future;
import org.jspecify.annotations.Nullable;

/**
 * Handles one HEAD request, on its event loop. It is served from a fresh copy here or at a peer,
 * and otherwise forwarded to the origin. No body is fetched.
 */
final class HeadRequest {
  private final EventLoopContext context;
  private final CacheRequest request;
  private final Future<Void> clientGone;
  private @Nullable Fallback fallback;

  /** A cached head to serve if the origin fails. */
  private record Fallback(ResponseHead head, BodySource source) {}

  HeadRequest(EventLoopContext context, CacheRequest request, Future<Void> clientGone) {
    this.context = context;
    this.request = request;
    this.clientGone = clientGone;
  }

  Future<CacheResult> run() {
    IndexEntry entry = context.copies().find(request);
    return context
        .copies()
        .open(request, entry)
        .compose(
            stored -> {
              stored.ifPresent(Response::close);
              ResponseHead own =
                  stored
                      .map(Response::head)
                      .filter(head -> request.reuseOf(head) != Reuse.NONE)
                      .orElse(null);
              if (own != null && request.reuseOf(own) == Reuse.SERVE) {
                return respondWith(own, CacheStatus.HIT);
              }
              return fetchFromPeer().compose(theirs -> afterPeer(entry, own, theirs));
            });
  }

  private Future<CacheResult> afterPeer(
      @Nullable IndexEntry entry, @Nullable ResponseHead own, PeerResponse peerResponse) {
    ResponseHead theirs =
        peerResponse instanceof PeerResponse.SameBody same
                && request.reuseOf(same.head()) != Reuse.NONE
            ? same.head()
            : null;
    if (theirs != null && request.reuseOf(theirs) == Reuse.SERVE) {
      return respondWith(theirs, CacheStatus.of(BodySource.PEER, Reason.MISS));
    }
    if (own != null && context.servesOnError(request, own)) {
      fallback = new Fallback(own, BodySource.LOCAL);
    } else if (theirs != null && context.servesOnError(request, theirs)) {
      fallback = new Fallback(theirs, BodySource.PEER);
    }
    return fallback != null && context.origin().isSilent(request)
        ? respondDespiteError(fallback, 0)
        : fetchFromOrigin(entry, own);
  }

  private Future<CacheResult> respondDespiteError(Fallback copy, int originStatus) {
    context.shared().traffic().add(TrafficStats.Incident.STALE_ON_ERROR);
    return respondWith(
        copy.head(), new CacheStatus(copy.source(), Reason.STALE, originStatus, false));
  }

  private Future<PeerResponse> fetchFromPeer() {
    return context
        .loop()
        .await(
            context
                .shared()
                .discovery()
                .otherHolders(
                    request.url(), variant -> Variants.matches(variant, request.headers())))
        .compose(
            holders ->
                holders.isEmpty()
                    ? Future.succeededFuture(PeerResponse.None.ASK_ORIGIN)
                    : context.fetchFromPeer(
                        holders.get(0),
                        request,
                        new PeerRequest(
                            request.url(), request.headers(), PeerRequest.HEAD_ONLY, false)));
  }

  private Future<CacheResult> fetchFromOrigin(
      @Nullable IndexEntry entry, @Nullable ResponseHead own) {
    if (CacheControl.of(request.headers()).onlyIfCached()) {
      return Future.failedFuture(Problem.notCached());
    }
    Future<Response> exchange = context.origin().head(request, conditionsWith(own), clientGone);
    return (fallback == null
            ? exchange
            : context.withinRevalidateTimeout(request, exchange, Response::close))
        .transform(
            result -> {
              ResponseHead head = result.failed() ? null : result.result().head();
              if (head != null) {
                result.result().close();
              }
              if (fallback != null
                  && (head == null || Staleness.isErrorFor(head, fallback.head()))) {
                return respondDespiteError(fallback, head == null ? 0 : head.status());
              }
              if (head == null) {
                return Future.failedFuture(context.withAdvice(result.cause(), request, own));
              }

              if (own != null && head.status() == 304 && RedirectTarget.in(head) != null) {
                return respondWith(
                    Validators.updated(own, head),
                    new CacheStatus(BodySource.LOCAL, Reason.STALE, 304, false));
              }
              Future<Void> updated =
                  entry == null || own == null
                      ? Future.succeededFuture()
                      : update(entry, own, head);
              return updated.compose(
                  done ->
                      respondWith(
                          head,
                          new CacheStatus(BodySource.ORIGIN, Reason.MISS, head.status(), false)));
            });
  }

  private OriginConditions conditionsWith(@Nullable ResponseHead own) {
    return own == null && request.isSigned()
        ? OriginConditions.asSent(request)
        : request.isSigned()
            ? OriginConditions.knowing(own).keepingCoding()
            : OriginConditions.knowing(own);
  }

  // A HEAD response refreshes or invalidates the stored GET response (RFC 9111, 4.3.5).
  private Future<Void> update(IndexEntry entry, ResponseHead own, ResponseHead current) {
    if (current.status() != 200 && current.status() != 404 && current.status() != 410) {
      return Future.succeededFuture();
    }
    boolean same =
        current.status() == own.status()
            && Validators.agree(current, own)
            && (current.length() < 0 || current.length() == SliceManifest.wholeOf(own).length());
    ResponseHead renewed = Validators.updated(own, current);
    if (!same || !request.keyFor(renewed).equals(entry.key())) {
      // A response meant for one user says nothing about the copy that the others share.
      boolean forAll =
          !context.mayBeGuarded(request, own)
              && (!request.hasCredentials() || Storability.isStorable(request.headers(), current));
      return forAll ? context.copies().remove(entry) : Future.succeededFuture();
    }
    // Without a validator, an equal length does not show that the body is the same.
    return Storability.isStorable(request.headers(), renewed)
            && !Validators.conditionsFor(own).lines().isEmpty()
        ? context.copies().refresh(request, entry, renewed)
        : Future.succeededFuture();
  }

  private Future<CacheResult> respondWith(ResponseHead head, CacheStatus cacheStatus) {
    return Future.succeededFuture(
        new CacheResult(
            ConditionalResponder.unlessClientHas(
                request, new Response(SliceManifest.wholeOf(head), Body.EMPTY)),
            cacheStatus));
  }
}
