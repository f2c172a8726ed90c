package io.cloudlet.delivery;

import static java.util.Objects.requireNonNull;

import io.cloudlet.cluster.Member;
import io.cloudlet.delivery.exchange.Answer;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.HeadCodec;
import io.cloudlet.delivery.exchange.Outcome;
import io.cloudlet.delivery.exchange.Outcome.Reason;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.exchange.Source;
import io.cloudlet.delivery.fill.Fill;
import io.cloudlet.delivery.fill.Flight;
import io.cloudlet.delivery.fill.Spool;
import io.cloudlet.delivery.peer.PeerAnswer;
import io.cloudlet.delivery.peer.PeerAsk;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Reuse;
import io.cloudlet.freshness.Storability;
import io.cloudlet.freshness.Validators;
import io.cloudlet.freshness.Variants;
import io.cloudlet.replacement.Role;
import io.cloudlet.store.Draft;
import io.cloudlet.store.Entry;
import io.cloudlet.store.ObjectKey;
import io.vertx.core.Future;
import java.util.HashSet;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The way of one request that leads a flight: the directory, the peers it names, then the origin.
 */
final class Miss {
  private static final int MAX_PEERS_ASKED = 4;

  private final Lane lane;
  private final Commons commons;
  private final Flight flight;
  private final Ask ask;
  private final Set<Member> tried = new HashSet<>();
  private @Nullable Candidate candidate;
  private final Reason reason;

  Miss(Lane lane, Flight flight, @Nullable Candidate candidate, Reason reason) {
    this.lane = lane;
    this.flight = flight;
    this.candidate = candidate;
    this.reason = reason;
    commons = lane.commons();
    ask = flight.ask();
  }

  Future<Answer> fetch() {
    boolean siteCannotHelp =
        candidate == null
            ? commons.unshareable().contains(ask.url())
            : ask.alwaysConfirms(candidate.head());
    return (siteCannotHelp ? askOrigin() : askSite())
        .onFailure(
            failure -> {
              replaceCandidate(null);
              flight.fail(failure);
            });
  }

  private Future<Answer> askSite() {
    if (tried.size() == MAX_PEERS_ASKED) {
      return askOrigin();
    }
    flight.claim();
    return lane.loop()
        .await(
            commons
                .discovery()
                .locate(
                    ask.url(), variant -> Variants.like(variant, ask.fields()), Set.copyOf(tried)))
        .compose(
            leads -> {
              if (!leads.fresh().isEmpty()) {
                return askPeer(leads.fresh().get(0), true);
              }
              // A peer's stale body and a 304 are cheaper than the body from the origin.
              return candidate == null && !leads.stale().isEmpty()
                  ? askPeer(leads.stale().get(0), false)
                  : askOrigin();
            });
  }

  private Future<Answer> askPeer(Member peer, boolean mayWait) {
    tried.add(peer);
    flight.setWaitingForPeer(mayWait);
    String held = candidate == null ? "" : PeerAsk.identityOf(candidate.head());
    return lane.neighbours()
        .fetch(peer, new PeerAsk(ask.url(), ask.fields(), held, mayWait))
        .compose(
            answer -> {
              flight.setWaitingForPeer(false);
              if (answer instanceof PeerAnswer.Copy copy) {
                replaceCandidate(
                    new Candidate(lane.resuming(ask, copy.reply()), Source.PEER, null));
                return serveIfFresh(copy.reply().head());
              }
              if (answer instanceof PeerAnswer.SameBody same) {
                return serveIfFresh(same.head());
              }
              return answer == PeerAnswer.None.ASK_ORIGIN ? askOrigin() : askSite();
            });
  }

  private Future<Answer> serveIfFresh(ReplyHead fromPeer) {
    return ask.reuseOf(fromPeer) == Reuse.SERVE ? serveCandidate(fromPeer, 0) : askOrigin();
  }

  private Future<Answer> askOrigin() {
    Fields own = candidate == null ? Fields.NONE : Validators.conditionsFor(candidate.head());
    // With nothing to store, the client's own conditions can save the body.
    boolean passConditions = candidate == null && commons.unshareable().contains(ask.url());
    return lane.origin()
        .get(ask, passConditions ? Validators.conditionsOf(ask.fields()) : own)
        .compose(
            reply -> {
              if (reply.head().status() != 304 || candidate == null || own.lines().isEmpty()) {
                return serveNew(reply);
              }
              reply.close();
              if (Validators.confirms(reply.head(), candidate.head())) {
                return serveCandidate(Validators.updated(candidate.head(), reply.head()), 304);
              }
              replaceCandidate(null);
              return askOrigin();
            });
  }

  private Future<Answer> serveNew(Reply reply) {
    Entry superseded = candidate == null ? null : candidate.entry();
    replaceCandidate(null);
    if (commons.unshareable().learn(ask, reply.head()) && superseded != null) {
      lane.copies().remove(superseded);
    }
    return Future.succeededFuture(
        new Answer(
            share(reply, Role.PRIMARY),
            new Outcome(Source.ORIGIN, reason, reply.head().status(), false)));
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
    } else if (entry != null && Storability.isStorable(ask.fields(), head)) {
      stored = lane.copies().refresh(entry, head);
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
    ObjectKey key = ask.keyFor(head);
    Draft draft = commons.store().draft(key, head.length(), HeadCodec.labelOf(head), role);
    Spool spool =
        new Spool(commons.store(), draft, lane.disk(), commons.traffic(), flight::isOutdated);
    Fill fill = new Fill(lane.loop(), key, reply, spool, flight::end);
    Reply reader = fill.start();
    flight.share(fill);
    return lane.resuming(ask, reader);
  }

  private void replaceCandidate(@Nullable Candidate better) {
    Candidate.close(candidate);
    candidate = better;
  }
}
