package io.cloudlet.delivery;

import io.cloudlet.cluster.Member;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.exchange.Outcome;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.exchange.Source;
import io.cloudlet.delivery.fill.Flights;
import io.cloudlet.delivery.origin.Names;
import io.cloudlet.delivery.peer.PeerAnswer;
import io.cloudlet.delivery.peer.PeerAsk;
import io.cloudlet.delivery.stream.Chunks;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.Variants;
import io.cloudlet.replacement.Role;
import io.cloudlet.store.Entry;
import io.cloudlet.store.ObjectKey;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.function.Function;

/**
 * Fetches that the node makes of its own accord. Any thread may ask; they run on one event loop.
 */
public final class Errands {
  private final CompletableFuture<Lane> lane = new CompletableFuture<>();

  /** Errands wait for this. */
  public void runOn(Lane open) {
    lane.complete(open);
  }

  private <T> CompletableFuture<T> run(Function<Lane, Future<T>> errand) {
    return lane.thenCompose(
        open -> {
          Promise<Lane> begun = Promise.promise();
          CompletionStage<T> result = begun.future().compose(errand).toCompletionStage();
          open.loop().soon(() -> begun.complete(open));
          return result;
        });
  }

  /** Copies an object from a peer, as a primary. Completes with whether this node now holds it. */
  public CompletableFuture<Boolean> takeOver(Member holder, ObjectKey key) {
    return run(
        open -> {
          Ask ask =
              open.commons()
                  .askWithoutClient(key.url(), key.url(), Variants.choosing(key.variant()));
          Flights.Seat seat = open.commons().flights().joinOrLead(ask, any -> true);
          if (!seat.leads()) {
            return Future.succeededFuture(false);
          }
          return open.askPeer(holder, ask, PeerAsk.toTakeOver(key.url(), ask.fields()))
              .compose(
                  answer -> {
                    if (!(answer instanceof PeerAnswer.Copy copy)) {
                      return Future.succeededFuture();
                    }
                    Reply reader = open.startFill(seat.flight(), copy.reply(), Role.PRIMARY);
                    return Chunks.drain(open.loop(), reader.body());
                  })
              .andThen(over -> seat.flight().end())
              .map(over -> open.copies().find(ask) != null);
        });
  }

  /** Downloads an object that has no variants. Completes with whether this node now holds it. */
  public CompletableFuture<Boolean> adopt(String url) {
    return run(
        open -> {
          Ask ask = open.commons().askWithoutClient(url, url, Fields.NONE);
          return Lookup.find(open, ask, Promise.<Void>promise().future())
              .compose(answer -> open.finishIfNew(ask, answer))
              .map(over -> open.copies().find(ask) != null);
        });
  }

  /**
   * Completes with the object's bytes once this node holds it all. It fails with a {@link Problem}.
   */
  public CompletableFuture<Long> prefetch(Names.Place place, Warming.Pace pace) {
    return run(open -> new Warming(open, place, pace).run());
  }

  /** Has the origin confirm or replace a copy that is still fresh. */
  public CompletableFuture<Void> refresh(Entry entry, Fields selecting) {
    return run(
        open -> {
          Ask ask = open.commons().askWithoutClient(entry.url(), entry.url(), selecting);
          return open.copies()
              .open(ask, entry)
              .compose(
                  stored -> {
                    if (stored.isEmpty()) {
                      return Future.succeededFuture();
                    }
                    Flights.Seat seat =
                        open.commons()
                            .flights()
                            .joinOrLead(ask, other -> other.ask().selects(entry.key()));
                    if (!seat.leads()) {
                      stored.get().close();
                      return Future.succeededFuture();
                    }
                    return new Miss(
                            open,
                            seat.flight(),
                            new Candidate(stored.get(), Source.LOCAL, entry),
                            Outcome.Reason.STALE,
                            HedgedWait.unbounded(open))
                        .fetch(Promise.<Void>promise().future())
                        .compose(answer -> open.finishIfNew(ask, answer));
                  });
        });
  }

  /** A small body, as a client would get it. It fails with a {@link Problem}. */
  public CompletableFuture<byte[]> read(Names.Place place, int mostBytes) {
    return run(
        open ->
            new Delivery(open)
                .get(
                    open.commons().askWithoutClient(place.key(), place.fullUrl(), Fields.NONE),
                    Promise.<Void>promise().future())
                .compose(
                    answer -> {
                      int status = answer.reply().head().status();
                      Future<byte[]> bytes =
                          status == 200
                              ? Chunks.collect(open.loop(), answer.reply().body(), mostBytes)
                              : Future.failedFuture(OriginFailure.ofStatus(status));
                      return bytes.andThen(over -> answer.reply().close());
                    }));
  }
}
