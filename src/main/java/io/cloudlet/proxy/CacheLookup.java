package io.cloudlet.proxy;

import io.cloudlet.core.http.CacheControl;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.Reuse;
import io.cloudlet.core.http.Staleness;
import io.cloudlet.proxy.fill.CacheFill;
import io.cloudlet.proxy.fill.RequestCollapser;
import io.cloudlet.proxy.fill.SharedFetch;
import io.cloudlet.proxy.local.LocalCopies;
import io.cloudlet.proxy.message.BodySource;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.CacheResult;
import io.cloudlet.proxy.message.CacheStatus;
import io.cloudlet.proxy.message.CacheStatus.Reason;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.message.TrafficStats;
import io.cloudlet.store.IndexEntry;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Finds one object or slice for one request: in the store, or else by joining a shared fetch, or
 * else by leading a {@link CacheMiss}. It runs on the request's event loop.
 *
 * <p>If a shared fetch ends without a response that the request can use, the lookup starts again.
 * After a few attempts it stops joining others, so that it always finishes.
 */
final class CacheLookup {
  private static final int MAX_RETRIES = 4;
  private static final List<String> PER_REQUEST_HEADERS =
      List.of("cache-control", "pragma", "range", "if-range", "if-none-match", "if-modified-since");

  private final EventLoopContext context;
  private final LocalCopies copies;
  private final ProxyContext shared;
  private final CacheRequest request;
  private final Future<Void> clientGone;
  private final Purpose purpose;
  private final HedgedWait wait;
  // When this reaches zero, the request no longer joins shared fetches.
  private int retriesLeft = MAX_RETRIES;
  // False once a wait for another request's response head has brought nothing usable.
  private boolean mayWait = true;
  // Any known variant of the URL. Its header names show which requests select the same variant.
  private String someVariant;

  private enum Purpose {
    REQUEST,
    /** The request has waited too long for another client's fetch; see {@link HedgedWait}. */
    HEDGE,
    /** A background revalidation, while the stale copy is served. */
    REVALIDATION
  }

  private CacheLookup(
      EventLoopContext context,
      CacheRequest request,
      Future<Void> clientGone,
      Purpose purpose,
      HedgedWait wait) {
    this.context = context;
    this.request = request;
    this.clientGone = clientGone;
    this.purpose = purpose;
    this.wait = wait;
    copies = context.copies();
    shared = context.shared();
    someVariant = copies.someVariant(request.url());
  }

  /**
   * Starts a lookup. The response may be a slice manifest. {@code clientGone} completes if the
   * client disconnects.
   */
  static Future<CacheResult> find(
      EventLoopContext context, CacheRequest request, Future<Void> clientGone) {
    // These are not hedged. A slice is the same for everyone, the node's own fetches are in no
    // hurry, and only-if-cached never reaches the origin.
    if (request.slice() != null
        || request.isOwn()
        || CacheControl.of(request.headers()).onlyIfCached()) {
      return unhedged(context, request, clientGone, Purpose.REQUEST);
    }
    HedgedWait wait =
        new HedgedWait(context, unwanted -> unhedged(context, request, unwanted, Purpose.HEDGE));
    return wait.run(
        unwanted -> new CacheLookup(context, request, unwanted, Purpose.REQUEST, wait).look(),
        clientGone);
  }

  private static Future<CacheResult> unhedged(
      EventLoopContext context, CacheRequest request, Future<Void> clientGone, Purpose purpose) {
    return new CacheLookup(context, request, clientGone, purpose, HedgedWait.unbounded(context))
        .look();
  }

  private Future<CacheResult> look() {
    IndexEntry entry = copies.find(request);
    long bornAt = entry == null ? 0 : entry.bornAt();
    return copies
        .open(request, entry)
        .compose(
            stored -> {
              if (entry == null || stored.isEmpty()) {
                return fetch(
                    null,
                    entry,
                    bornAt,
                    someVariant.isEmpty() ? Reason.URI_MISS : Reason.VARY_MISS);
              }
              Response response = context.resuming(request, stored.get());
              Reuse reuse = request.reuseOf(response.head());
              if (shared.unsliceable().rulesOut(request.url(), response.head())) {
                response.close();
                return copies
                    .remove(entry)
                    .compose(removed -> fetch(null, entry, bornAt, Reason.MISS));
              }
              if (reuse == Reuse.NONE) {
                response.close();
                return fetch(null, entry, bornAt, Reason.REQUEST);
              }
              if (reuse != Reuse.SERVE) {
                if (!servesUnconfirmed(response.head())) {
                  return fetch(
                      new RevalidationCandidate(response, BodySource.LOCAL, entry),
                      entry,
                      bornAt,
                      reuse == Reuse.STALE ? Reason.STALE : Reason.REQUEST);
                }
                revalidateInBackground();
              }
              return Future.succeededFuture(new CacheResult(response, CacheStatus.HIT));
            });
  }

  private boolean servesUnconfirmed(ResponseHead head) {
    boolean takesStale = purpose != Purpose.REVALIDATION;
    if (takesStale && context.origin().isSilent(request) && context.servesOnError(request, head)) {
      shared.traffic().add(TrafficStats.Incident.STALE_ON_ERROR);
      return true;
    }
    return takesStale
        && Staleness.servesWhileRevalidating(request.headers(), head, request.arrivedAt());
  }

  private void revalidateInBackground() {
    boolean underWay =
        shared.collapser().of(request.url()).stream()
            .anyMatch(
                other ->
                    other.hasFillFor(request) || other.isWorthWaitingFor(request, someVariant));
    if (underWay || !shared.readAhead().tryAcquire()) {
      return;
    }
    CacheRequest own = request.without(PER_REQUEST_HEADERS);
    unhedged(context, own, Promise.<Void>promise().future(), Purpose.REVALIDATION)
        .compose(result -> context.finishIfNew(own, result))
        .onComplete(over -> shared.readAhead().release());
  }

  private Future<CacheResult> fetch(
      @Nullable RevalidationCandidate own,
      @Nullable IndexEntry seen,
      long seenBornAt,
      Reason reason) {
    boolean alwaysRevalidates = own != null && request.alwaysRevalidates(own.head());
    boolean waits =
        mayWait
            && !context.origin().refuses(request)
            && !alwaysRevalidates
            && !shared.uncacheable().contains(request);
    RequestCollapser.Participation participation =
        shared
            .collapser()
            .joinOrLead(
                request,
                other ->
                    retriesLeft > 0
                        && (other.hasFillFor(request) || (waits && isWorthWaitingFor(other))));
    if (!participation.leads()) {
      RevalidationCandidate.close(own);
      return follow(participation.sharedFetch(), reason);
    }
    // A shared fetch may have stored the object and ended since the store was checked.
    IndexEntry now = copies.find(request);
    if (now != null
        && (now != seen || now.bornAt() != seenBornAt)
        && retriesLeft > 0
        && !alwaysRevalidates) {
      RevalidationCandidate.close(own);
      participation.sharedFetch().end();
      return lookAgain();
    }
    if (purpose == Purpose.HEDGE) {
      participation.sharedFetch().markAsHedge();
    }
    return new CacheMiss(context, participation.sharedFetch(), own, reason, wait)
        .inBackground(purpose == Purpose.REVALIDATION)
        .fetch(clientGone);
  }

  private boolean isWorthWaitingFor(SharedFetch other) {
    return purpose == Purpose.HEDGE
        ? other.isHedgeLike(request, someVariant)
        : other.isWorthWaitingFor(request, someVariant);
  }

  private Future<CacheResult> lookAgain() {
    retriesLeft--;
    return look();
  }

  private Future<CacheResult> follow(SharedFetch sharedFetch, Reason reason) {
    Promise<Optional<CacheFill>> head = Promise.promise();
    sharedFetch.fill(context.loop()).onComplete(head::tryComplete, head::tryFail);
    clientGone.onSuccess(
        left -> {
          if (head.tryFail("the client left")) {
            sharedFetch.leave();
          }
        });
    return context
        .origin()
        .countAsWaiting(request, wait.bounded(head.future()))
        .compose(
            fill -> {
              if (fill.isEmpty()) {
                // Slices are always shareable, so for a slice it is worth waiting again.
                mayWait = request.slice() != null;
                return lookAgain();
              }
              someVariant = fill.get().key().variant();
              return !sharedFetch.hasFillFor(request)
                  ? lookAgain()
                  : fill.get()
                      .attach(context.loop())
                      .compose(
                          reader ->
                              reader.isEmpty()
                                  ? lookAgain()
                                  : read(
                                      sharedFetch,
                                      context.resuming(request, reader.get()),
                                      reason));
            },
            this::afterLeaderFailed);
  }

  // After a quick failure the waiters share a new fetch. After a timeout they all fetch at once,
  // instead of timing out one after another. A hedge fails, since an identical request timed out.
  private Future<CacheResult> afterLeaderFailed(Throwable failure) {
    boolean timedOut = failure instanceof Problem problem && problem.status() == 504;
    if (clientGone.isComplete() || (timedOut && purpose == Purpose.HEDGE)) {
      return Future.failedFuture(failure);
    }
    mayWait &= !timedOut;
    return lookAgain();
  }

  private Future<CacheResult> read(SharedFetch sharedFetch, Response response, Reason reason) {
    if (request.reuseOf(response.head()) != Reuse.SERVE) {
      return new CacheMiss(
              context,
              shared.collapser().lead(request),
              new RevalidationCandidate(response, BodySource.LOCAL, null),
              reason,
              wait)
          .fetch(clientGone);
    }
    return Future.succeededFuture(
        new CacheResult(
            response,
            sharedFetch.claimOriginBytes()
                ? CacheStatus.of(BodySource.ORIGIN, reason)
                : new CacheStatus(BodySource.LOCAL, reason, 0, true)));
  }
}
