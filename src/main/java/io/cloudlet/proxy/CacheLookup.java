package io.cloudlet.delivery;

import io.cloudlet.delivery.exchange.Answer;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Outcome;
import io.cloudlet.delivery.exchange.Outcome.Reason;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.exchange.Source;
import io.cloudlet.delivery.exchange.Traffic;
import io.cloudlet.delivery.fill.Fill;
import io.cloudlet.delivery.fill.Flight;
import io.cloudlet.delivery.fill.Flights;
import io.cloudlet.delivery.local.LocalCopies;
import io.cloudlet.freshness.CacheControl;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Reuse;
import io.cloudlet.freshness.Staleness;
import io.cloudlet.store.Entry;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** Finds one object or slice: in the store, else in a fetch under way, else by a {@link Miss}. */
final class Lookup {
  private static final int MAX_LOOKS = 4;
  private static final List<String> OF_ONE_REQUEST =
      List.of("cache-control", "pragma", "range", "if-range", "if-none-match", "if-modified-since");

  private final Lane lane;
  private final LocalCopies copies;
  private final Commons commons;
  private final Ask ask;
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

  private Lookup(Lane lane, Ask ask, Future<Void> gone, Purpose purpose, HedgedWait wait) {
    this.lane = lane;
    this.ask = ask;
    this.gone = gone;
    this.purpose = purpose;
    this.wait = wait;
    copies = lane.copies();
    commons = lane.commons();
    someVariant = copies.someVariant(ask.url());
  }

  /** {@code gone} completes if the client leaves. The reply may be an outline. */
  static Future<Answer> find(Lane lane, Ask ask, Future<Void> gone) {
    // A slice is the same for everyone, and the node's own fetches are in no hurry.
    if (ask.slice() != null || ask.isOwn() || CacheControl.of(ask.fields()).onlyIfCached()) {
      return unhedged(lane, ask, gone, Purpose.REQUEST);
    }
    HedgedWait wait =
        new HedgedWait(lane, unwanted -> unhedged(lane, ask, unwanted, Purpose.HEDGE));
    return wait.run(
        unwanted -> new Lookup(lane, ask, unwanted, Purpose.REQUEST, wait).look(), gone);
  }

  private static Future<Answer> unhedged(Lane lane, Ask ask, Future<Void> gone, Purpose purpose) {
    return new Lookup(lane, ask, gone, purpose, HedgedWait.unbounded(lane)).look();
  }

  private Future<Answer> look() {
    Entry entry = copies.find(ask);
    long bornAt = entry == null ? 0 : entry.bornAt();
    return copies
        .open(ask, entry)
        .compose(
            stored -> {
              if (entry == null || stored.isEmpty()) {
                return fetch(
                    null,
                    entry,
                    bornAt,
                    someVariant.isEmpty() ? Reason.URI_MISS : Reason.VARY_MISS);
              }
              Reply reply = lane.resuming(ask, stored.get());
              Reuse reuse = ask.reuseOf(reply.head());
              if (commons.unsliceable().rulesOut(ask.url(), reply.head())) {
                reply.close();
                return copies
                    .remove(entry)
                    .compose(removed -> fetch(null, entry, bornAt, Reason.MISS));
              }
              if (reuse == Reuse.NONE) {
                reply.close();
                return fetch(null, entry, bornAt, Reason.REQUEST);
              }
              if (reuse != Reuse.SERVE) {
                if (!servesUnconfirmed(reply.head())) {
                  return fetch(
                      new Candidate(reply, Source.LOCAL, entry),
                      entry,
                      bornAt,
                      reuse == Reuse.STALE ? Reason.STALE : Reason.REQUEST);
                }
                revalidateMeanwhile();
              }
              return Future.succeededFuture(new Answer(reply, Outcome.HIT));
            });
  }

  private boolean servesUnconfirmed(ReplyHead head) {
    boolean takesStale = purpose != Purpose.REVALIDATION;
    if (takesStale && lane.origin().isSilent(ask) && lane.servesOnError(ask, head)) {
      commons.traffic().add(Traffic.Incident.STALE_ON_ERROR);
      return true;
    }
    return takesStale && Staleness.servesWhileRevalidating(ask.fields(), head, ask.arrivedAt());
  }

  private void revalidateMeanwhile() {
    boolean underWay =
        commons.flights().of(ask.url()).stream()
            .anyMatch(other -> other.hasFillFor(ask) || other.isWorthWaitingFor(ask, someVariant));
    if (underWay || !commons.readAhead().tryAcquire()) {
      return;
    }
    Ask own = ask.without(OF_ONE_REQUEST);
    unhedged(lane, own, Promise.<Void>promise().future(), Purpose.REVALIDATION)
        .compose(answer -> lane.finishIfNew(own, answer))
        .onComplete(over -> commons.readAhead().release());
  }

  private Future<Answer> fetch(
      @Nullable Candidate own, @Nullable Entry seen, long seenBornAt, Reason reason) {
    boolean confirmsAnyway = own != null && ask.alwaysConfirms(own.head());
    boolean waits =
        mayWait
            && !lane.origin().refuses(ask)
            && !confirmsAnyway
            && !commons.unshareable().contains(ask);
    Flights.Seat seat =
        commons
            .flights()
            .joinOrLead(
                ask,
                other ->
                    looksLeft > 0
                        && (other.hasFillFor(ask) || (waits && isWorthWaitingFor(other))));
    if (!seat.leads()) {
      Candidate.close(own);
      return follow(seat.flight(), reason);
    }
    // A flight may have stored the object and ended since the look at the store.
    Entry now = copies.find(ask);
    if (now != null
        && (now != seen || now.bornAt() != seenBornAt)
        && looksLeft > 0
        && !confirmsAnyway) {
      Candidate.close(own);
      seat.flight().end();
      return lookAgain();
    }
    if (purpose == Purpose.HEDGE) {
      seat.flight().markAsHedge();
    }
    return new Miss(lane, seat.flight(), own, reason, wait).fetch(gone);
  }

  private boolean isWorthWaitingFor(Flight other) {
    return purpose == Purpose.HEDGE
        ? other.isHedgeLike(ask, someVariant)
        : other.isWorthWaitingFor(ask, someVariant);
  }

  private Future<Answer> lookAgain() {
    looksLeft--;
    return look();
  }

  private Future<Answer> follow(Flight flight, Reason reason) {
    Promise<Optional<Fill>> head = Promise.promise();
    flight.fill(lane.loop()).onComplete(head::tryComplete, head::tryFail);
    gone.onSuccess(
        left -> {
          if (head.tryFail("the client left")) {
            flight.leave();
          }
        });
    return lane.origin()
        .counting(ask, wait.bounded(head.future()))
        .compose(
            fill -> {
              if (fill.isEmpty()) {
                // Every slice can be shared, so there the next wait is worth it.
                mayWait = ask.slice() != null;
                return lookAgain();
              }
              someVariant = fill.get().key().variant();
              return !flight.hasFillFor(ask)
                  ? lookAgain()
                  : fill.get()
                      .attach(lane.loop())
                      .compose(
                          reader ->
                              reader.isEmpty()
                                  ? lookAgain()
                                  : read(flight, lane.resuming(ask, reader.get()), reason));
            },
            this::afterAnothersFailure);
  }

  // After a quick failure the waiters share a new fetch. After a silence each asks at once, rather
  // than one after another; a hedge has seen that very request time out.
  private Future<Answer> afterAnothersFailure(Throwable failure) {
    boolean timedOut = failure instanceof Problem problem && problem.status() == 504;
    if (gone.isComplete() || (timedOut && purpose == Purpose.HEDGE)) {
      return Future.failedFuture(failure);
    }
    mayWait &= !timedOut;
    return lookAgain();
  }

  private Future<Answer> read(Flight flight, Reply reply, Reason reason) {
    if (ask.reuseOf(reply.head()) != Reuse.SERVE) {
      return new Miss(
              lane,
              commons.flights().lead(ask),
              new Candidate(reply, Source.LOCAL, null),
              reason,
              wait)
          .fetch(gone);
    }
    return Future.succeededFuture(
        new Answer(
            reply,
            flight.claimOriginBytes()
                ? Outcome.of(Source.ORIGIN, reason)
                : new Outcome(Source.LOCAL, reason, 0, true)));
  }
}
