package io.cloudlet.delivery;

import io.cloudlet.cluster.Member;
import io.cloudlet.delivery.exchange.Answer;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.HeadCodec;
import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.exchange.Source;
import io.cloudlet.delivery.fill.Fill;
import io.cloudlet.delivery.fill.Flight;
import io.cloudlet.delivery.fill.Spool;
import io.cloudlet.delivery.local.Disk;
import io.cloudlet.delivery.local.LocalCopies;
import io.cloudlet.delivery.origin.OriginClient;
import io.cloudlet.delivery.origin.ResumingBody;
import io.cloudlet.delivery.origin.Route;
import io.cloudlet.delivery.peer.Neighbours;
import io.cloudlet.delivery.peer.PeerAnswer;
import io.cloudlet.delivery.peer.PeerAsk;
import io.cloudlet.delivery.stream.Chunks;
import io.cloudlet.delivery.stream.Loop;
import io.cloudlet.freshness.Purged;
import io.cloudlet.freshness.RedirectTerms;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Reuse;
import io.cloudlet.freshness.Staleness;
import io.cloudlet.freshness.Storability;
import io.cloudlet.replacement.Role;
import io.cloudlet.store.Draft;
import io.cloudlet.store.ObjectKey;
import io.vertx.core.Future;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** One event loop's tools, beside what it shares with the others. */
public record Lane(
    Loop loop,
    Disk disk,
    LocalCopies copies,
    OriginClient origin,
    Neighbours neighbours,
    Commons commons) {
  public static Lane of(Loop loop, OriginClient origin, Neighbours neighbours, Commons commons) {
    Disk disk = new Disk(loop);
    return new Lane(
        loop,
        disk,
        new LocalCopies(commons.store(), commons.memory(), disk, origin, commons.traffic()),
        origin,
        neighbours,
        commons);
  }

  /** The reply, with the origin to fall back to in mid-body. A slice is simply asked for again. */
  Reply resuming(Ask ask, Reply reply) {
    return ask.slice() != null ? reply : ResumingBody.around(reply, loop, origin, ask);
  }

  /** A fill that stores the reply under the flight's request. It is yet to be started. */
  Fill fillOf(Flight flight, Reply reply, Role role) {
    ReplyHead head = reply.head();
    ObjectKey key = flight.ask().keyFor(head);
    Draft draft = commons.store().draft(key, head.length(), HeadCodec.labelOf(head), role);
    Spool spool =
        new Spool(
            commons.store(),
            draft,
            disk,
            commons.traffic(),
            () -> flight.isOutdated() || !flight.ask().epoch().leavesAlone(key.url(), head));
    return new Fill(loop, key, reply, spool, commons.spares(), flight::end);
  }

  /** Starts a fill that the flight's waiters share, and returns its first reader. */
  Reply startFill(Flight flight, Reply reply, Role role) {
    Fill fill = fillOf(flight, reply, role);
    Reply reader = fill.start();
    flight.share(fill);
    return reader;
  }

  /** A peer that has yet to apply a purge of the object is one that has nothing. */
  Future<PeerAnswer> askPeer(Member peer, Ask ask, PeerAsk request) {
    return neighbours
        .fetch(peer, request)
        .map(
            answer -> {
              if (answer instanceof PeerAnswer.Copy copy) {
                ReplyHead head = accepted(ask, copy.reply().head());
                if (head != null) {
                  return new PeerAnswer.Copy(copy.reply().withHead(head));
                }
                copy.reply().close();
                return PeerAnswer.None.ASK_ANOTHER;
              }
              if (answer instanceof PeerAnswer.SameBody same) {
                ReplyHead head = accepted(ask, same.head());
                return head == null ? PeerAnswer.None.ASK_ANOTHER : new PeerAnswer.SameBody(head);
              }
              return answer;
            });
  }

  private @Nullable ReplyHead accepted(Ask ask, ReplyHead fromPeer) {
    ReplyHead head = ask.epoch().accept(ask.url(), fromPeer);
    Route route = origin.routes().holding(ask.url());
    return head != null && route != null && route.mayHideRedirect(ask.url(), head)
        ? Purged.MISSED.applyTo(head, ask.arrivedAt())
        : head;
  }

  /** Reads a reply that no client waits for, if that stores it. */
  Future<Void> finishIfNew(Ask ask, Answer answer) {
    Reply reply = answer.reply();
    if (answer.outcome().source() != Source.LOCAL
        && Storability.isStorable(ask.fields(), reply.head())) {
      return Chunks.drain(loop, reply.body());
    }
    reply.close();
    return Future.succeededFuture();
  }

  /** Whether the copy may be only for those whom the origin redirects to it. */
  boolean mayBeGuarded(Ask ask, ReplyHead held) {
    return RedirectTerms.admitEachRequest(held)
        || origin.routes().of(ask).mayHideRedirect(ask.url(), held);
  }

  /** Whether a copy may stand in for an origin that fails. */
  boolean servesOnError(Ask ask, ReplyHead stale) {
    Duration ofTheRoute = origin.routes().of(ask).settings().staleIfError();
    // A clock that has just jumped ahead is no reason to refuse a copy.
    long now = ask.arrivedAt() - commons.clock().doubtfulLead();
    return Staleness.servesOnError(ask.fields(), stale, now, ofTheRoute)
        || (commons.servesUnconfirmed()
            && Staleness.servesUnconfirmed(ask.fields(), stale, now, ofTheRoute))
        || (now < ask.arrivedAt() && Reuse.of(ask.fields(), stale, now) == Reuse.SERVE);
  }

  /** The origin's failure, with the setting that would have let this copy serve. */
  Throwable withAdvice(Throwable failure, Ask ask, @Nullable ReplyHead held) {
    if (held == null || !(failure instanceof OriginFailure known)) {
      return failure;
    }
    if (Staleness.servesUnconfirmed(ask.fields(), held, ask.arrivedAt(), Duration.ZERO)) {
      return known.adding(
          "The site has a copy that it cannot confirm; --unconfirmed-copies is 'refuse'.");
    }
    return Staleness.servesOnError(ask.fields(), held, ask.arrivedAt(), Duration.ofDays(3650))
        ? known.adding("The site has an expired copy; --stale-if-error would let it serve.")
        : known;
  }

  /** Drops the copies of a URL on every node that answers. Never fails. */
  Future<Void> invalidateInSite(String url) {
    Future<?> atPeers =
        loop.await(commons.discovery().otherHolders(url, anyVariant -> true))
            .compose(
                holders ->
                    Future.join(
                        holders.stream().map(peer -> neighbours.invalidate(peer, url)).toList()));
    return Future.join(invalidate(url), atPeers).<Void>mapEmpty().otherwiseEmpty();
  }

  /** Drops this node's copies of a URL, and keeps those that are arriving from being stored. */
  Future<Void> invalidate(String url) {
    commons.flights().outdate(url);
    return copies.removeAll(url);
  }
}
