package io.cloudlet.delivery;

import io.cloudlet.cluster.Member;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.exchange.Source;
import io.cloudlet.delivery.fill.Flight;
import io.cloudlet.delivery.peer.PeerAnswer;
import io.cloudlet.delivery.peer.PeerAsk;
import io.cloudlet.discovery.Leads;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Reuse;
import io.cloudlet.freshness.Variants;
import io.vertx.core.Future;
import java.util.HashSet;
import java.util.Set;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Looks for a missed object at the peers: one that has announced it, then those that the directory
 * names. If it finds no fresh copy, the directory has usually given this node the lease.
 */
final class SiteSearch {
  private static final int MAX_PEERS_ASKED = 4;

  /**
   * What the site has.
   *
   * @param candidate the best body so far
   * @param fresh a peer's head for that body, if it lets the body serve
   */
  record Found(@Nullable Candidate candidate, @Nullable ReplyHead fresh) {}

  private final Lane lane;
  private final Flight flight;
  private final Ask ask;
  private final HedgedWait wait;
  private final Set<Member> tried = new HashSet<>();
  private @Nullable Candidate candidate;

  /** It takes over the candidate, and closes it if a peer's takes its place. */
  SiteSearch(Lane lane, Flight flight, @Nullable Candidate candidate, HedgedWait wait) {
    this.lane = lane;
    this.flight = flight;
    this.candidate = candidate;
    this.wait = wait;
    ask = flight.ask();
  }

  // An announcement spares most peer hits the directory. Slices need it, to come from all their
  // holders at once.
  Future<Found> run() {
    Member holder =
        candidate == null && ask.slice() == null
            ? lane.commons().discovery().announcedHolder(ask.url(), this::variantLike)
            : null;
    return (holder == null ? askDirectory() : take(request(holder, false), this::askDirectory))
        .onFailure(failure -> Candidate.close(candidate));
  }

  private String variantLike(String other) {
    return Variants.like(other, ask.fields());
  }

  private Future<Found> askDirectory() {
    if (tried.size() == MAX_PEERS_ASKED) {
      return nothingFresh();
    }
    flight.claim();
    return lane.loop()
        .await(lane.commons().discovery().locate(ask.url(), this::variantLike, Set.copyOf(tried)))
        .compose(this::follow);
  }

  private Future<Found> follow(Leads leads) {
    if (!leads.fresh().isEmpty()) {
      Member holder = leads.holderFor(ask.slice() == null ? 0 : ask.slice().index());
      tried.add(holder);
      Future<PeerAnswer> answer = request(holder, true);
      // A listing outlasts a purge for a moment. If the copy turns out stale, another peer may have
      // the new one, and this node has no lease yet.
      return take(leads.alike() == 0 ? wait.bounded(answer) : answer, this::askDirectory);
    }
    if (candidate != null || leads.stale().isEmpty()) {
      return nothingFresh();
    }
    // A peer's stale body and a 304 are cheaper than the body from the origin.
    tried.add(leads.stale().get(0));
    return take(request(leads.stale().get(0), false), this::nothingFresh);
  }

  private Future<PeerAnswer> request(Member peer, boolean mayWait) {
    flight.setWaitingForPeer(mayWait);
    String held = candidate == null ? "" : PeerAsk.identityOf(candidate.head());
    return lane.askPeer(peer, ask, new PeerAsk(ask.url(), ask.fields(), held, mayWait))
        .andThen(answered -> flight.setWaitingForPeer(false));
  }

  private Future<Found> take(Future<PeerAnswer> asked, Supplier<Future<Found>> ifStale) {
    return asked.compose(
        answer -> {
          if (answer instanceof PeerAnswer.Copy copy) {
            return take(copy.reply(), ifStale);
          }
          if (answer instanceof PeerAnswer.SameBody same) {
            return judge(same.head(), ifStale);
          }
          return answer == PeerAnswer.None.ASK_ORIGIN ? nothingFresh() : askDirectory();
        });
  }

  private Future<Found> take(Reply copy, Supplier<Future<Found>> ifStale) {
    if (lane.commons().unsliceable().rulesOut(ask.url(), copy.head())
        || ask.reuseOf(copy.head()) == Reuse.NONE) {
      copy.close();
      return askDirectory();
    }
    if (candidate != null) {
      candidate.giveWayTo(copy.head(), lane, ask);
    }
    candidate = new Candidate(lane.resuming(ask, copy), Source.PEER, null);
    return judge(copy.head(), ifStale);
  }

  private Future<Found> judge(ReplyHead fromPeer, Supplier<Future<Found>> ifStale) {
    return switch (ask.reuseOf(fromPeer)) {
      case SERVE -> Future.succeededFuture(new Found(candidate, fromPeer));
      case STALE -> ask.alwaysConfirms(fromPeer) ? nothingFresh() : ifStale.get();
      case CONFIRM, NONE -> nothingFresh();
    };
  }

  private Future<Found> nothingFresh() {
    return Future.succeededFuture(new Found(candidate, null));
  }
}
