package io.cloudlet.proxy;

import static java.util.Objects.requireNonNull;

import io.cloudlet.core.http.CacheControl;
import io.cloudlet.core.http.PurgeStatus;
import io.cloudlet.core.http.RedirectTarget;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.Reuse;
import io.cloudlet.core.http.Staleness;
import io.cloudlet.core.http.Storability;
import io.cloudlet.core.http.Validators;
import io.cloudlet.core.http.Verification;
import io.cloudlet.proxy.fill.BackgroundFillLimit;
import io.cloudlet.proxy.fill.SharedFetch;
import io.cloudlet.proxy.message.BodySource;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.CacheResult;
import io.cloudlet.proxy.message.CacheStatus;
import io.cloudlet.proxy.message.CacheStatus.Reason;
import io.cloudlet.proxy.message.OriginFailure;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.message.TrafficStats;
import io.cloudlet.proxy.origin.OriginConditions;
import io.cloudlet.replacement.Role;
import io.cloudlet.store.IndexEntry;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.Objects;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * Handles a miss for the request that leads a shared fetch: it tries the site's peers, and then the
 * origin. It runs on that request's event loop.
 *
 * <p>It owns the revalidation candidate, which it serves or closes. It also settles the shared
 * fetch, by sharing a fill with the waiters, ending it or failing it.
 */
final class CacheMiss {
  private final EventLoopContext context;
  private final ProxyContext shared;
  private final SharedFetch sharedFetch;
  private final CacheRequest request;
  private final Reason reason;
  private final HedgedWait wait;
  private final Promise<Void> unwanted = Promise.promise();
  private @Nullable RevalidationCandidate candidate;
  private boolean versionDiffers;
  private boolean inBackground;

  CacheMiss(
      EventLoopContext context,
      SharedFetch sharedFetch,
      @Nullable RevalidationCandidate candidate,
      Reason reason,
      HedgedWait wait) {
    this.context = context;
    this.sharedFetch = sharedFetch;
    this.candidate = candidate;
    this.reason = reason;
    this.wait = wait;
    shared = context.shared();
    request = sharedFetch.request();
  }

  /**
   * Runs the fetch. {@code clientGone} completes if the leader's client disconnects. Once no
   * request is waiting, the fetch goes on only if it is not a hedge and gets a background permit.
   */
  Future<CacheResult> fetch(Future<Void> clientGone) {
    Future<CacheResult> outcome = siteCannotHelp() ? fetchFromOrigin() : fetchFromSite();
    BackgroundFillLimit.FillPermit permit = shared.backgroundFills().permit();
    clientGone.onSuccess(left -> sharedFetch.leave());
    sharedFetch
        .abandoned(context.loop())
        .onSuccess(
            noWaiters -> {
              if (!outcome.isComplete() && (sharedFetch.isHedge() || !permit.take())) {
                unwanted.complete();
              }
            });
    return outcome.andThen(
        result -> {
          permit.release();
          if (result.failed()) {
            dropCandidate();
            if (result.cause() instanceof OriginFailure && !unwanted.future().isComplete()) {
              sharedFetch.fail(result.cause());
            } else {
              sharedFetch.end();
            }
          }
        });
  }

  /** Says whether the request has already been served, so that there is no hurry. */
  CacheMiss inBackground(boolean served) {
    inBackground = served;
    return this;
  }

  private <T> Future<T> unlessSlow(Future<T> exchange, Consumer<T> discard) {
    return inBackground || !servesOnError()
        ? exchange
        : context.withinRevalidateTimeout(request, exchange, discard);
  }

  private boolean siteCannotHelp() {
    if (candidate == null) {
      return sharedFetch.isHedge() || shared.uncacheable().contains(request);
    }
    return sharedFetch.isHedge()
        || (request.alwaysRevalidates(candidate.head()) && !candidate.looksForNewer())
        || (request.isOwn() && request.reuseOf(candidate.head()) == Reuse.SERVE);
  }

  private Future<CacheResult> fetchFromSite() {
    SiteSearch search = new SiteSearch(context, sharedFetch, candidate, wait);
    candidate = null;
    return search
        .run()
        .compose(
            found -> {
              candidate = found.candidate();
              return found.fresh() == null ? fetchFromOrigin() : serveCandidate(found.fresh(), 0);
            });
  }

  private Future<CacheResult> fetchFromOrigin() {
    if (CacheControl.of(request.headers()).onlyIfCached()) {
      return Future.failedFuture(Problem.notCached());
    }
    if (!wait.allowsOrigin(candidate != null)) {
      return Future.failedFuture("the request has a fetch of its own");
    }
    if (candidate != null
        && candidate.source() == BodySource.PEER
        && context.origin().isSilent(request)
        && servesOnError()) {
      return serveDespiteError(0);
    }
    if (request.slice() != null) {
      return SliceFetch.fromOrigin(context, request.slice(), unwanted.future())
          .map(
              slice ->
                  new CacheResult(
                      share(slice, Role.PRIMARY),
                      new CacheStatus(BodySource.ORIGIN, reason, 206, false)));
    }
    ResponseHead held =
        candidate == null || versionDiffers ? null : revalidatable(candidate.head());
    if (held != null && Verification.versionOf(held) != null && !request.isSigned()) {
      return compareVersions(held);
    }
    return unlessSlow(
            new ObjectFetch(context, request, held, unwanted.future()).run(),
            ObjectFetch.Fetched::discard)
        .compose(fetched -> onOriginResponse(fetched, held != null), this::afterFailure);
  }

  // The cache may not add validators to a signed request, but may to the target of its redirect.
  private @Nullable ResponseHead revalidatable(ResponseHead held) {
    return request.computation() != null || (request.isSigned() && RedirectTarget.in(held) == null)
        ? null
        : held;
  }

  private Future<CacheResult> compareVersions(ResponseHead held) {
    return unlessSlow(
            context.origin().head(request, OriginConditions.NONE, unwanted.future()),
            Response::close)
        .compose(
            response -> {
              response.close();
              ResponseHead current = response.head();
              versionDiffers =
                  current.status() != held.status()
                      || !RedirectTarget.isSame(current, held)
                      || !Objects.equals(
                          Verification.versionOf(current), Verification.versionOf(held));
              return versionDiffers
                  ? fetchFromOrigin()
                  : serveCandidate(Validators.updated(held, current), current.status());
            },
            this::afterFailure);
  }

  private Future<CacheResult> onOriginResponse(ObjectFetch.Fetched fetched, boolean revalidating) {
    Response response = fetched.response();
    int status = response.head().status();
    if (candidate != null
        && Staleness.isErrorFor(response.head(), candidate.head())
        && servesOnError()) {
      fetched.discard();
      return serveDespiteError(status);
    }
    if (status >= 400 && candidate != null && request.isOwn()) {
      // The node's own request may just lack what a client would send, so the copy is kept.
      response.close();
      return Future.failedFuture(OriginFailure.ofStatus(status));
    }
    if (status != 304 || candidate == null || !revalidating) {
      return serveNew(fetched);
    }
    response.close();
    if (Validators.confirms(response.head(), candidate.head())) {
      return serveCandidate(Validators.updated(candidate.head(), response.head()), 304);
    }
    dropCandidate();
    return fetchFromOrigin();
  }

  private Future<CacheResult> afterFailure(Throwable failure) {
    return servesOnError()
        ? serveDespiteError(0)
        : Future.failedFuture(
            context.withAdvice(failure, request, candidate == null ? null : candidate.head()));
  }

  private boolean servesOnError() {
    return candidate != null && context.servesOnError(request, candidate.head());
  }

  private Future<CacheResult> serveDespiteError(int originStatus) {
    shared.traffic().add(TrafficStats.Incident.STALE_ON_ERROR);
    return serveCandidate(requireNonNull(candidate).head(), originStatus);
  }

  private Future<CacheResult> serveNew(ObjectFetch.Fetched fetched) {
    Response response = replacing(candidate, fetched.response());
    candidate = null;

    // The first slices must have their leases before anyone can see the slice manifest.
    Future<Void> ready =
        fetched.splitter() == null ? Future.succeededFuture() : fetched.splitter().begin();
    return ready.map(
        leased ->
            new CacheResult(
                share(response, Role.PRIMARY),
                new CacheStatus(BodySource.ORIGIN, reason, fetched.status(), false)));
  }

  /**
   * Closes the older copy, and removes it if the new response shows that it is gone for everyone.
   */
  private Response replacing(@Nullable RevalidationCandidate older, Response response) {
    ResponseHead head = response.head();
    if (older == null) {
      shared.uncacheable().observe(request, head);
      return response;
    }
    // If the origin redirects only authorized users, refusing one says nothing about the file.
    if (head.status() >= 300 && context.mayBeGuarded(request, older.head())) {
      RevalidationCandidate.close(older);
      return response.withHead(Storability.unshared(head));
    }
    if (Storability.isStorable(request.headers(), head)) {
      older.supersedeWith(head, context, request);
    } else {
      RevalidationCandidate.close(older);
    }
    IndexEntry entry = older.entry();
    if (shared.uncacheable().observe(request, head)
        && entry != null
        && UncacheableUrls.withdraws(request, head, older.head())) {
      context.copies().remove(entry);
    }
    return response;
  }

  private Future<CacheResult> serveCandidate(ResponseHead head, int originStatus) {
    RevalidationCandidate used = requireNonNull(candidate);
    candidate = null;
    Response response = used.response().withHead(head);
    CacheStatus cacheStatus = new CacheStatus(used.source(), reason, originStatus, false);
    // A copy that the peer has in doubt is not stored: the doubt would outlast the peer's catch-up.
    if (used.source() == BodySource.PEER && !PurgeStatus.isOnlyInDoubt(head)) {
      return Future.succeededFuture(new CacheResult(share(response, Role.SECONDARY), cacheStatus));
    }
    IndexEntry entry = used.entry();
    Future<Void> stored = Future.succeededFuture();
    if (entry != null
        && ((shared.uncacheable().observe(request, head) && !request.hasCredentials())
            || !request.keyFor(head).equals(entry.key()))) {
      stored = context.copies().remove(entry);
    } else if (entry != null
        && !head.equals(used.head())
        && Storability.isStorable(request.headers(), head)) {
      stored = context.copies().refresh(request, entry, head);
    }
    return stored.map(
        done -> {
          sharedFetch.end();
          return new CacheResult(response, cacheStatus);
        });
  }

  /**
   * Turns a storable response into a fill, and returns this request's reader of it. Any other
   * response is returned as it is, and the waiters are released.
   */
  private Response share(Response response, Role role) {
    ResponseHead head = response.head();
    if (!Storability.isStorable(request.headers(), head)) {
      if (Staleness.isError(head.status())) {
        sharedFetch.fail(OriginFailure.ofStatus(head.status()));
      } else {
        sharedFetch.end();
      }
      return response;
    }
    return context.resuming(request, context.startFill(sharedFetch, response, role));
  }

  private void dropCandidate() {
    RevalidationCandidate.close(candidate);
    candidate = null;
  }
}
