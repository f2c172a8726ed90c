package io.cloudlet.delivery;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.fill.Fill;
import io.cloudlet.delivery.fill.Flight;
import io.cloudlet.delivery.peer.PeerAnswer;
import io.cloudlet.delivery.peer.PeerAsk;
import io.cloudlet.delivery.peer.PeerServer;
import io.cloudlet.freshness.Outline;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Reuse;
import io.cloudlet.store.Entry;
import io.vertx.core.Future;
import java.util.Optional;

/** Answers peers from the store or from a fetch under way. It never starts a fetch for them. */
public final class PeerService implements PeerServer.Service {
  private final Lane lane;

  public PeerService(Lane lane) {
    this.lane = lane;
  }

  @Override
  public Future<PeerAnswer> fetch(PeerAsk request) {
    Ask ask = lane.commons().askWithoutClient(request.url(), request.url(), request.fields());
    // Flights are read first: one that ends meanwhile has by then stored its object.
    Optional<Flight> flight =
        lane.commons().flights().of(ask.url()).stream()
            .filter(
                other ->
                    other.hasFillFor(ask)
                        || (request.mayWait()
                            && !other.isWaitingForPeer()
                            && other.isWorthWaitingFor(ask, lane.copies().someVariant(ask.url()))))
            .findFirst();
    Entry entry = lane.copies().find(ask);
    if (flight.isEmpty() || (entry != null && entry.expiresAt() > ask.arrivedAt())) {
      return fromStore(request, ask, PeerAnswer.None.ASK_ANOTHER);
    }
    // Whoever gave up on a slice leaves it to the next holder of the lease.
    PeerAnswer inVain =
        Outline.namesASlice(ask.url()) ? PeerAnswer.None.ASK_ANOTHER : PeerAnswer.None.ASK_ORIGIN;
    return flight
        .get()
        .fill(lane.loop())
        .compose(
            fill ->
                fill.isEmpty()
                    ? fromStore(request, ask, inVain)
                    : fromFill(request, ask, flight.get(), fill.get()),
            failure -> fromStore(request, ask, PeerAnswer.None.ASK_ANOTHER));
  }

  private Future<PeerAnswer> fromFill(PeerAsk request, Ask ask, Flight flight, Fill fill) {
    Future<Optional<Reply>> reader =
        flight.hasFillFor(ask)
            ? fill.attach(lane.loop())
            : Future.succeededFuture(Optional.empty());
    return reader.compose(
        reply ->
            reply.isPresent()
                ? Future.succeededFuture(offer(request, ask, reply.get()))
                : fromStore(request, ask, PeerAnswer.None.ASK_ANOTHER));
  }

  private Future<PeerAnswer> fromStore(PeerAsk request, Ask ask, PeerAnswer otherwise) {
    return lane.copies()
        .open(ask, lane.copies().find(ask))
        .map(stored -> stored.isPresent() ? offer(request, ask, stored.get()) : otherwise);
  }

  private PeerAnswer offer(PeerAsk request, Ask ask, Reply reply) {
    if (ask.reuseOf(reply.head()) == Reuse.NONE) {
      reply.close();
      return PeerAnswer.None.ASK_ORIGIN;
    }
    if (!request.takesOver()) {
      lane.commons().placement().requestedByPeer(ask.keyFor(reply.head()));
    }
    ReplyHead head = ask.epoch().vouch(reply.head());
    if (request.needsBodyOf(head)) {
      return new PeerAnswer.Copy(reply.withHead(head));
    }
    reply.close();
    return new PeerAnswer.SameBody(head);
  }

  @Override
  public Future<Void> invalidate(String url) {
    return lane.invalidate(url);
  }

  @Override
  public boolean isListedInFull() {
    return lane.commons().discovery().listsAllHeldHere();
  }
}
