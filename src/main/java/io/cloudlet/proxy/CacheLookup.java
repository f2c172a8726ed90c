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
 * Finds one object or slice: in the store, else in a fetch under way, else by a {@link CacheMiss}.
 */
final class CacheLookup {
  private static final int MAX_LOOKS = 4;
  private static final List<String> OF_ONE_REQUEST =
      List.of("cache-control", "pragma", "range", "if-range", "if-none-match", "if-modified-since");

  private final EventLoopContext context;
  private final LocalCopies copies;
  private final ProxyContext shared;
  private final CacheRequest request;
  private final Future<Void> gone;
  private final Purpose purpose;
  private final HedgedWait wait;
  // At zero, the request fetches for itself.
  private int looksLeft = MAX_LOOKS;
  // False once a wait for another's head has been in vain.
  private boolean mayWait = true;
  // Any variant of the URL, which tells which other requests are alike.
  private String someVariant;

  private enum Purpose {
    REQUEST,
    /** The request has waited long enough for another client's fetch. */
    HEDGE,
    /** A stale copy is being served meanwhile. */
    REVALIDATION
  }

  private CacheLookup(
      EventLoopContext context,
      CacheRequest request,
      Future<Void> gone,
      Purpose purpose,
      HedgedWait wait) {
    this.context = context;
    this.request = request;
    this.gone = gone;
    this.purpose = purpose;
    this.wait = wait;
    copies = context.copies();
    shared = context.shared();
    someVariant = copies.someVariant(request.url());
  }

  /** {@code gone} completes if the client leaves. The reply may be an outline. */
  static Future<CacheResult> find(
      EventLoopContext context, CacheRequest request, Future<Void> gone) {
    // A slice is the same for everyone, and the node's own fetches are in no hurry.
    if (request.slice() != null
        || request.isOwn()
        || CacheControl.of(request.headers()).onlyIfCached()) {
      return unhedged(context, request, gone, Purpose.REQUEST);
    }
    HedgedWait wait =
        new HedgedWait(context, unwanted -> unhedged(context, request, unwanted, Purpose.HEDGE));
    return wait.run(
        unwanted -> new CacheLookup(context, request, unwanted, Purpose.REQUEST, wait).look(),
        gone);
  }

  private static Future<CacheResult> unhedged(
      EventLoopContext context, CacheRequest request, Future<Void> gone, Purpose purpose) {
    return new CacheLookup(context, request, gone, purpose, HedgedWait.unbounded(context)).look();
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
                revalidateMeanwhile();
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

  private void revalidateMeanwhile() {
    boolean underWay =
        shared.collapser().of(request.url()).stream()
            .anyMatch(
                other ->
                    other.hasFillFor(request) || other.isWorthWaitingFor(request, someVariant));
    if (underWay || !shared.readAhead().tryAcquire()) {
      return;
    }
    CacheRequest own = request.without(OF_ONE_REQUEST);
    unhedged(context, own, Promise.<Void>promise().future(), Purpose.REVALIDATION)
        .compose(result -> context.finishIfNew(own, result))
        .onComplete(over -> shared.readAhead().release());
  }

  private Future<CacheResult> fetch(
      @Nullable RevalidationCandidate own,
      @Nullable IndexEntry seen,
      long seenBornAt,
      Reason reason) {
    boolean confirmsAnyway = own != null && request.alwaysConfirms(own.head());
    boolean waits =
        mayWait
            && !context.origin().refuses(request)
            && !confirmsAnyway
            && !shared.uncacheable().contains(request);
    RequestCollapser.Participation participation =
        shared
            .collapser()
            .joinOrLead(
                request,
                other ->
                    looksLeft > 0
                        && (other.hasFillFor(request) || (waits && isWorthWaitingFor(other))));
    if (!participation.leads()) {
      RevalidationCandidate.close(own);
      return follow(participation.sharedFetch(), reason);
    }
    // A flight may have stored the object and ended since the look at the store.
    IndexEntry now = copies.find(request);
    if (now != null
        && (now != seen || now.bornAt() != seenBornAt)
        && looksLeft > 0
        && !confirmsAnyway) {
      RevalidationCandidate.close(own);
      participation.sharedFetch().end();
      return lookAgain();
    }
    if (purpose == Purpose.HEDGE) {
      participation.sharedFetch().markAsHedge();
    }
    return new CacheMiss(context, participation.sharedFetch(), own, reason, wait).fetch(gone);
  }

  private boolean isWorthWaitingFor(SharedFetch other) {
    return purpose == Purpose.HEDGE
        ? other.isHedgeLike(request, someVariant)
        : other.isWorthWaitingFor(request, someVariant);
  }

  private Future<CacheResult> lookAgain() {
    looksLeft--;
    return look();
  }

  private Future<CacheResult> follow(SharedFetch sharedFetch, Reason reason) {
    Promise<Optional<CacheFill>> head = Promise.promise();
    sharedFetch.fill(context.loop()).onComplete(head::tryComplete, head::tryFail);
    gone.onSuccess(
        left -> {
          if (head.tryFail("the client left")) {
            sharedFetch.leave();
          }
        });
    return context
        .origin()
        .counting(request, wait.bounded(head.future()))
        .compose(
            fill -> {
              if (fill.isEmpty()) {
                // Every slice can be shared, so there the next wait is worth it.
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
            this::afterAnothersFailure);
  }

  // After a quick failure the waiters share a new fetch. After a silence each asks at once, rather
  // than one after another; a hedge has seen that very request time out.
  private Future<CacheResult> afterAnothersFailure(Throwable failure) {
    boolean timedOut = failure instanceof Problem problem && problem.status() == 504;
    if (gone.isComplete() || (timedOut && purpose == Purpose.HEDGE)) {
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
          .fetch(gone);
    }
    return Future.succeededFuture(
        new CacheResult(
            response,
            sharedFetch.claimOriginBytes()
                ? CacheStatus.of(BodySource.ORIGIN, reason)
                : new CacheStatus(BodySource.LOCAL, reason, 0, true)));
  }
}
