package io.cloudlet.delivery;

import static java.util.Objects.requireNonNull;

import io.cloudlet.cluster.Member;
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
import io.cloudlet.delivery.peer.PeerAnswer;
import io.cloudlet.delivery.peer.PeerAsk;
import io.cloudlet.freshness.CacheControl;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.Outline;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Reuse;
import io.cloudlet.freshness.Staleness;
import io.cloudlet.freshness.Storability;
import io.cloudlet.freshness.Validators;
import io.cloudlet.freshness.Variants;
import io.cloudlet.freshness.Verification;
import io.cloudlet.replacement.Role;
import io.cloudlet.store.Entry;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.HashSet;
import java.util.Objects;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * The way of one request that leads a flight: a peer that has announced the object, the directory,
 * the peers that it names, then the origin.
 */
final class Miss {
  private static final int MAX_PEERS_ASKED = 4;

  private final Lane lane;
  private final Commons commons;
  private final Flight flight;
  private final Ask ask;
  private final Set<Member> tried = new HashSet<>();
  private @Nullable Candidate candidate;
  private boolean versionDiffers;
  private final Reason reason;
  private final Promise<Void> unwanted = Promise.promise();

  Miss(Lane lane, Flight flight, @Nullable Candidate candidate, Reason reason) {
    this.lane = lane;
    this.flight = flight;
    this.candidate = candidate;
    this.reason = reason;
    commons = lane.commons();
    ask = flight.ask();
  }

  /** {@code gone} completes if the leader's client leaves. */
  Future<Answer> fetch(Future<Void> gone) {
    boolean siteCannotHelp =
        candidate == null
            ? commons.unshareable().contains(ask.url())
            : ask.alwaysConfirms(candidate.head())
                || (ask.isOwn() && ask.reuseOf(candidate.head()) == Reuse.SERVE);
    Future<Answer> answer = siteCannotHelp ? askOrigin() : askAnnouncedHolder();
    Spares.Permit spare = commons.spares().permit();
    gone.onSuccess(left -> flight.leave());
    flight
        .deserted(lane.loop())
        .onSuccess(
            deserted -> {
              if (!answer.isComplete() && !spare.take()) {
                unwanted.complete();
              }
            });
    return answer.andThen(
        result -> {
          spare.release();
          if (result.failed()) {
            replaceCandidate(null);
            // A failure that was this request's own leaves the others to try for themselves.
            if (unwanted.future().isComplete() || staysInTheSite() || ask.isOwn()) {
              flight.end();
            } else {
              flight.fail(result.cause());
            }
          }
        });
  }

  private boolean staysInTheSite() {
    return CacheControl.of(ask.fields()).onlyIfCached();
  }

  // This spares most peer hits the directory. Slices need it, to come from all their holders at
  // once.
  private Future<Answer> askAnnouncedHolder() {
    Member holder =
        candidate == null && ask.slice() == null
            ? commons.discovery().announcedHolder(ask.url(), this::variantLike)
            : null;
    return holder == null ? askSite() : askPeer(holder, false, this::askSite);
  }

  private String variantLike(String other) {
    return Variants.like(other, ask.fields());
  }

  private Future<Answer> askSite() {
    if (tried.size() == MAX_PEERS_ASKED) {
      return askOrigin();
    }
    flight.claim();
    return lane.loop()
        .await(commons.discovery().locate(ask.url(), this::variantLike, Set.copyOf(tried)))
        .compose(
            leads -> {
              if (!leads.fresh().isEmpty()) {
                return askListed(
                    leads.holderFor(ask.slice() == null ? 0 : ask.slice().index()), true);
              }
              // A peer's stale body and a 304 are cheaper than the body from the origin.
              return candidate == null && !leads.stale().isEmpty()
                  ? askListed(leads.stale().get(0), false)
                  : askOrigin();
            });
  }

  private Future<Answer> askListed(Member peer, boolean mayWait) {
    tried.add(peer);
    return askPeer(peer, mayWait, this::askOrigin);
  }

  private Future<Answer> askPeer(Member peer, boolean mayWait, Supplier<Future<Answer>> ifStale) {
    flight.setWaitingForPeer(mayWait);
    String held = candidate == null ? "" : PeerAsk.identityOf(candidate.head());
    return lane.askPeer(peer, ask, new PeerAsk(ask.url(), ask.fields(), held, mayWait))
        .compose(
            answer -> {
              flight.setWaitingForPeer(false);
              if (answer instanceof PeerAnswer.Copy copy) {
                if (commons.unsliceable().rulesOut(ask.url(), copy.reply().head())) {
                  copy.reply().close();
                  return askSite();
                }
                dropSlicesUnlessOf(Outline.in(copy.reply().head()));
                replaceCandidate(
                    new Candidate(lane.resuming(ask, copy.reply()), Source.PEER, null));
                return serveIfFresh(copy.reply().head(), ifStale);
              }
              if (answer instanceof PeerAnswer.SameBody same) {
                return serveIfFresh(same.head(), ifStale);
              }
              return answer == PeerAnswer.None.ASK_ORIGIN ? askOrigin() : askSite();
            });
  }

  private Future<Answer> serveIfFresh(ReplyHead fromPeer, Supplier<Future<Answer>> ifStale) {
    return switch (ask.reuseOf(fromPeer)) {
      case SERVE -> serveCandidate(fromPeer, 0);
      case STALE -> ifStale.get();
      case CONFIRM, NONE -> askOrigin();
    };
  }

  private Future<Answer> askOrigin() {
    if (staysInTheSite()) {
      return Future.failedFuture(Problem.notCached());
    }
    if (ask.slice() != null) {
      return SliceFetch.fromOrigin(lane, ask.slice(), unwanted.future())
          .map(
              slice ->
                  new Answer(
                      share(slice, Role.PRIMARY), new Outcome(Source.ORIGIN, reason, 206, false)));
    }
    if (candidate != null
        && !versionDiffers
        && ask.computation() == null
        && Verification.versionOf(candidate.head()) != null) {
      return compareVersions(candidate.head());
    }
    Fields own =
        candidate == null || versionDiffers
            ? Fields.NONE
            : Validators.conditionsFor(candidate.head());
    // With nothing to store, the client's own conditions can save the body.
    boolean passConditions = candidate == null && commons.unshareable().contains(ask.url());
    return new ObjectFetch(
            lane,
            ask,
            passConditions ? ask.fields().only(Validators.CLIENT_CONDITIONS) : own,
            unwanted.future())
        .run()
        .compose(
            fetched -> take(fetched, !own.lines().isEmpty()),
            failure -> servesOnError() ? serveDespiteError(0) : Future.failedFuture(failure));
  }

  private Future<Answer> compareVersions(ReplyHead held) {
    return lane.origin()
        .head(ask, unwanted.future())
        .compose(
            reply -> {
              reply.close();
              ReplyHead current = reply.head();
              versionDiffers =
                  current.status() != held.status()
                      || !Objects.equals(
                          Verification.versionOf(current), Verification.versionOf(held));
              return versionDiffers
                  ? askOrigin()
                  : serveCandidate(Validators.updated(held, current), current.status());
            },
            failure -> servesOnError() ? serveDespiteError(0) : Future.failedFuture(failure));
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
    replaceCandidate(null);
    return askOrigin();
  }

  private boolean servesOnError() {
    return candidate != null && lane.servesOnError(ask, candidate.head());
  }

  private Future<Answer> serveDespiteError(int originStatus) {
    commons.traffic().add(Traffic.Incident.STALE_ON_ERROR);
    return serveCandidate(requireNonNull(candidate).head(), originStatus);
  }

  private Future<Answer> serveNew(ObjectFetch.Fetched fetched) {
    Reply reply = fetched.reply();
    Entry superseded = candidate == null ? null : candidate.entry();
    if (Storability.isStorable(ask.fields(), reply.head())) {
      dropSlicesUnlessOf(Outline.in(reply.head()));
    }
    replaceCandidate(null);
    if (commons.unshareable().learn(ask, reply.head()) && superseded != null) {
      lane.copies().remove(superseded);
    }
    // No one may learn of an outline before its first slices have their leases.
    Future<Void> ready =
        fetched.sweep() == null ? Future.succeededFuture() : fetched.sweep().begin();
    return ready.map(
        leased ->
            new Answer(
                share(reply, Role.PRIMARY),
                new Outcome(Source.ORIGIN, reason, fetched.status(), false)));
  }

  private void dropSlicesUnlessOf(@Nullable Outline newer) {
    Outline older = candidate == null ? null : Outline.in(candidate.head());
    if (older != null && !older.equals(newer)) {
      lane.copies().removeSlices(ask.url(), older);
    }
  }

  private Future<Answer> serveCandidate(ReplyHead head, int originStatus) {
    Candidate used = requireNonNull(candidate);
    candidate = null;
    Reply reply = used.reply().withHead(head);
    Outcome outcome = new Outcome(used.source(), reason, originStatus, false);
    if (used.source() == Source.PEER) {
      return Future.succeededFuture(new Answer(share(reply, Role.SECONDARY), outcome));
    }
    Entry entry = used.entry();
    Future<Void> stored = Future.succeededFuture();
    if (entry != null
        && (commons.unshareable().learn(ask, head) || !ask.keyFor(head).equals(entry.key()))) {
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
      flight.end();
      return reply;
    }
    return lane.resuming(ask, lane.startFill(flight, reply, role));
  }

  private void replaceCandidate(@Nullable Candidate better) {
    Candidate.close(candidate);
    candidate = better;
  }
}
