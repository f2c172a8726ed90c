package io.cloudlet.proxy;

import io.cloudlet.cluster.Member;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.Reuse;
import io.cloudlet.core.http.Variants;
import io.cloudlet.discovery.PeerCandidates;
import io.cloudlet.proxy.fill.SharedFetch;
import io.cloudlet.proxy.message.BodySource;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.peer.PeerRequest;
import io.cloudlet.proxy.peer.PeerResponse;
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
  record Found(@Nullable RevalidationCandidate candidate, @Nullable ResponseHead fresh) {}

  private final EventLoopContext context;
  private final SharedFetch sharedFetch;
  private final CacheRequest request;
  private final HedgedWait wait;
  private final Set<Member> tried = new HashSet<>();
  private @Nullable RevalidationCandidate candidate;

  /** It takes over the candidate, and closes it if a peer's takes its place. */
  SiteSearch(
      EventLoopContext context,
      SharedFetch sharedFetch,
      @Nullable RevalidationCandidate candidate,
      HedgedWait wait) {
    this.context = context;
    this.sharedFetch = sharedFetch;
    this.candidate = candidate;
    this.wait = wait;
    request = sharedFetch.request();
  }

  // An announcement spares most peer hits the directory. Slices need it, to come from all their
  // holders at once.
  Future<Found> run() {
    Member holder =
        candidate == null && request.slice() == null
            ? context.shared().discovery().announcedHolder(request.url(), this::variantLike)
            : null;
    return (holder == null ? askDirectory() : take(request(holder, false), this::askDirectory))
        .onFailure(failure -> RevalidationCandidate.close(candidate));
  }

  private String variantLike(String other) {
    return Variants.like(other, request.headers());
  }

  private Future<Found> askDirectory() {
    if (tried.size() == MAX_PEERS_ASKED) {
      return nothingFresh();
    }
    sharedFetch.claim();
    return context
        .loop()
        .await(
            context
                .shared()
                .discovery()
                .locate(request.url(), this::variantLike, Set.copyOf(tried)))
        .compose(this::follow);
  }

  private Future<Found> follow(PeerCandidates candidates) {
    if (!candidates.fresh().isEmpty()) {
      Member holder = candidates.holderFor(request.slice() == null ? 0 : request.slice().index());
      tried.add(holder);
      Future<PeerResponse> answer = request(holder, true);
      // A listing outlasts a purge for a moment. If the copy turns out stale, another peer may have
      // the new one, and this node has no lease yet.
      return take(candidates.alike() == 0 ? wait.bounded(answer) : answer, this::askDirectory);
    }
    if (candidate != null || candidates.stale().isEmpty()) {
      return nothingFresh();
    }
    // A peer's stale body and a 304 are cheaper than the body from the origin.
    tried.add(candidates.stale().get(0));
    return take(request(candidates.stale().get(0), false), this::nothingFresh);
  }

  private Future<PeerResponse> request(Member peer, boolean mayWait) {
    sharedFetch.setWaitingForPeer(mayWait);
    String held = candidate == null ? "" : PeerRequest.identityOf(candidate.head());
    return context
        .askPeer(peer, request, new PeerRequest(request.url(), request.headers(), held, mayWait))
        .andThen(answered -> sharedFetch.setWaitingForPeer(false));
  }

  private Future<Found> take(Future<PeerResponse> asked, Supplier<Future<Found>> ifStale) {
    return asked.compose(
        answer -> {
          if (answer instanceof PeerResponse.PeerCopy copy) {
            return take(copy.response(), ifStale);
          }
          if (answer instanceof PeerResponse.SameBody same) {
            return judge(same.head(), ifStale);
          }
          return answer == PeerResponse.None.ASK_ORIGIN ? nothingFresh() : askDirectory();
        });
  }

  private Future<Found> take(Response copy, Supplier<Future<Found>> ifStale) {
    if (context.shared().unsliceable().rulesOut(request.url(), copy.head())
        || request.reuseOf(copy.head()) == Reuse.NONE) {
      copy.close();
      return askDirectory();
    }
    if (candidate != null) {
      candidate.giveWayTo(copy.head(), context, request);
    }
    candidate = new RevalidationCandidate(context.resuming(request, copy), BodySource.PEER, null);
    return judge(copy.head(), ifStale);
  }

  private Future<Found> judge(ResponseHead fromPeer, Supplier<Future<Found>> ifStale) {
    return switch (request.reuseOf(fromPeer)) {
      case SERVE -> Future.succeededFuture(new Found(candidate, fromPeer));
      case STALE -> request.alwaysConfirms(fromPeer) ? nothingFresh() : ifStale.get();
      case CONFIRM, NONE -> nothingFresh();
    };
  }

  private Future<Found> nothingFresh() {
    return Future.succeededFuture(new Found(candidate, null));
  }
}
