package io.cloudlet.delivery;

import static java.util.Objects.requireNonNull;

import io.cloudlet.delivery.exchange.Answer;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.exchange.Outcome;
import io.cloudlet.delivery.exchange.Outcome.Reason;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.exchange.Source;
import io.cloudlet.delivery.exchange.Traffic;
import io.cloudlet.delivery.fill.Flight;
import io.cloudlet.delivery.fill.Spares;
import io.cloudlet.delivery.origin.OriginConditions;
import io.cloudlet.freshness.CacheControl;
import io.cloudlet.freshness.Purged;
import io.cloudlet.freshness.RedirectTarget;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Reuse;
import io.cloudlet.freshness.Staleness;
import io.cloudlet.freshness.Storability;
import io.cloudlet.freshness.Validators;
import io.cloudlet.freshness.Verification;
import io.cloudlet.replacement.Role;
import io.cloudlet.store.Entry;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.Objects;
import org.jspecify.annotations.Nullable;

/** The way of one request that leads a flight: the site, then the origin. */
final class Miss {
  private final Lane lane;
  private final Commons commons;
  private final Flight flight;
  private final Ask ask;
  private final Reason reason;
  private final HedgedWait wait;
  private final Promise<Void> unwanted = Promise.promise();
  private @Nullable Candidate candidate;
  private boolean versionDiffers;

  Miss(Lane lane, Flight flight, @Nullable Candidate candidate, Reason reason, HedgedWait wait) {
    this.lane = lane;
    this.flight = flight;
    this.candidate = candidate;
    this.reason = reason;
    this.wait = wait;
    commons = lane.commons();
    ask = flight.ask();
  }

  /** {@code gone} completes if the leader's client leaves. */
  Future<Answer> fetch(Future<Void> gone) {
    Future<Answer> answer = siteCannotHelp() ? askOrigin() : askSite();
    Spares.Permit spare = commons.spares().permit();
    gone.onSuccess(left -> flight.leave());
    flight
        .deserted(lane.loop())
        .onSuccess(
            deserted -> {
              if (!answer.isComplete() && (flight.isHedge() || !spare.take())) {
                unwanted.complete();
              }
            });
    return answer.andThen(
        result -> {
          spare.release();
          if (result.failed()) {
            dropCandidate();
            if (result.cause() instanceof OriginFailure && !unwanted.future().isComplete()) {
              flight.fail(result.cause());
            } else {
              flight.end();
            }
          }
        });
  }

  private boolean siteCannotHelp() {
    if (candidate == null) {
      return flight.isHedge() || commons.unshareable().contains(ask);
    }
    return flight.isHedge()
        || ask.alwaysConfirms(candidate.head())
        || (ask.isOwn() && ask.reuseOf(candidate.head()) == Reuse.SERVE);
  }

  private Future<Answer> askSite() {
    SiteSearch search = new SiteSearch(lane, flight, candidate, wait);
    candidate = null;
    return search
        .run()
        .compose(
            found -> {
              candidate = found.candidate();
              return found.fresh() == null ? askOrigin() : serveCandidate(found.fresh(), 0);
            });
  }

  private Future<Answer> askOrigin() {
    if (CacheControl.of(ask.fields()).onlyIfCached()) {
      return Future.failedFuture(Problem.notCached());
    }
    if (!wait.allowsOrigin(candidate != null)) {
      return Future.failedFuture("the request has a fetch of its own");
    }
    if (candidate != null
        && candidate.source() == Source.PEER
        && lane.origin().isSilent(ask)
        && servesOnError()) {
      return serveDespiteError(0);
    }
    if (ask.slice() != null) {
      return SliceFetch.fromOrigin(lane, ask.slice(), unwanted.future())
          .map(
              slice ->
                  new Answer(
                      share(slice, Role.PRIMARY), new Outcome(Source.ORIGIN, reason, 206, false)));
    }
    ReplyHead held = candidate == null || versionDiffers ? null : confirmable(candidate.head());
    if (held != null && Verification.versionOf(held) != null && !ask.isSigned()) {
      return compareVersions(held);
    }
    return new ObjectFetch(lane, ask, held, unwanted.future())
        .run()
        .compose(fetched -> take(fetched, held != null), this::afterFailure);
  }

  // A signed request takes no validator of ours, but the target of its redirect does.
  private @Nullable ReplyHead confirmable(ReplyHead held) {
    return ask.computation() != null || (ask.isSigned() && RedirectTarget.in(held) == null)
        ? null
        : held;
  }

  private Future<Answer> compareVersions(ReplyHead held) {
    return lane.origin()
        .head(ask, OriginConditions.NONE, unwanted.future())
        .compose(
            reply -> {
              reply.close();
              ReplyHead current = reply.head();
              versionDiffers =
                  current.status() != held.status()
                      || !RedirectTarget.isSame(current, held)
                      || !Objects.equals(
                          Verification.versionOf(current), Verification.versionOf(held));
              return versionDiffers
                  ? askOrigin()
                  : serveCandidate(Validators.updated(held, current), current.status());
            },
            this::afterFailure);
  }

  private Future<Answer> take(ObjectFetch.Fetched fetched, boolean revalidating) {
    Reply reply = fetched.reply();
    int status = reply.head().status();
    if (Staleness.isError(status) && servesOnError()) {
      reply.close();
      return serveDespiteError(status);
    }
    if (status >= 400 && candidate != null && ask.isOwn()) {
      // The origin may only be missing what a client would send, so the copy stays.
      reply.close();
      return Future.failedFuture(OriginFailure.ofStatus(status));
    }
    if (status != 304 || candidate == null || !revalidating) {
      return serveNew(fetched);
    }
    reply.close();
    if (Validators.confirms(reply.head(), candidate.head())) {
      return serveCandidate(Validators.updated(candidate.head(), reply.head()), 304);
    }
    dropCandidate();
    return askOrigin();
  }

  private Future<Answer> afterFailure(Throwable failure) {
    return servesOnError()
        ? serveDespiteError(0)
        : Future.failedFuture(
            lane.withAdvice(failure, ask, candidate == null ? null : candidate.head()));
  }

  private boolean servesOnError() {
    return candidate != null && lane.servesOnError(ask, candidate.head());
  }

  private Future<Answer> serveDespiteError(int originStatus) {
    commons.traffic().add(Traffic.Incident.STALE_ON_ERROR);
    return serveCandidate(requireNonNull(candidate).head(), originStatus);
  }

  private Future<Answer> serveNew(ObjectFetch.Fetched fetched) {
    Reply reply = replacing(candidate, fetched.reply());
    candidate = null;

    // No one may learn of an outline before its first slices have their leases.
    Future<Void> ready =
        fetched.sweep() == null ? Future.succeededFuture() : fetched.sweep().begin();
    return ready.map(
        leased ->
            new Answer(
                share(reply, Role.PRIMARY),
                new Outcome(Source.ORIGIN, reason, fetched.status(), false)));
  }

  /** Closes the older copy, and removes it if the new reply shows that it is gone for everyone. */
  private Reply replacing(@Nullable Candidate older, Reply reply) {
    ReplyHead head = reply.head();
    if (older == null) {
      commons.unshareable().learn(ask, head);
      return reply;
    }
    // An origin that redirects those whom it lets in says nothing of the file by refusing one.
    if (head.status() >= 300 && lane.mayBeGuarded(ask, older.head())) {
      Candidate.close(older);
      return reply.withHead(Storability.unshared(head));
    }
    if (Storability.isStorable(ask.fields(), head)) {
      older.giveWayTo(head, lane, ask);
    } else {
      Candidate.close(older);
    }
    Entry entry = older.entry();
    if (commons.unshareable().learn(ask, head)
        && entry != null
        && Unshareable.withdraws(ask, head, older.head())) {
      lane.copies().remove(entry);
    }
    return reply;
  }

  private Future<Answer> serveCandidate(ReplyHead head, int originStatus) {
    Candidate used = requireNonNull(candidate);
    candidate = null;
    Reply reply = used.reply().withHead(head);
    Outcome outcome = new Outcome(used.source(), reason, originStatus, false);
    // A peer's doubt is its own, and would outlast its catching up here.
    if (used.source() == Source.PEER && !Purged.isOnlyInDoubt(head)) {
      return Future.succeededFuture(new Answer(share(reply, Role.SECONDARY), outcome));
    }
    Entry entry = used.entry();
    Future<Void> stored = Future.succeededFuture();
    if (entry != null
        && ((commons.unshareable().learn(ask, head) && !ask.hasCredentials())
            || !ask.keyFor(head).equals(entry.key()))) {
      stored = lane.copies().remove(entry);
    } else if (entry != null
        && !head.equals(used.head())
        && Storability.isStorable(ask.fields(), head)) {
      stored = lane.copies().refresh(ask, entry, head);
    }
    return stored.map(
        done -> {
          flight.end();
          return new Answer(reply, outcome);
        });
  }

  /** Turns a reply that may be stored into a fill, and returns this request's reader of it. */
  private Reply share(Reply reply, Role role) {
    ReplyHead head = reply.head();
    if (!Storability.isStorable(ask.fields(), head)) {
      if (Staleness.isError(head.status())) {
        flight.fail(OriginFailure.ofStatus(head.status()));
      } else {
        flight.end();
      }
      return reply;
    }
    return lane.resuming(ask, lane.startFill(flight, reply, role));
  }

  private void dropCandidate() {
    Candidate.close(candidate);
    candidate = null;
  }
}
