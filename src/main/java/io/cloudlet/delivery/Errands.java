package io.cloudlet.delivery;

import io.cloudlet.cluster.Member;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.fill.Fill;
import io.cloudlet.delivery.fill.Flights;
import io.cloudlet.delivery.peer.PeerAnswer;
import io.cloudlet.delivery.peer.PeerAsk;
import io.cloudlet.delivery.stream.Chunks;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.Variants;
import io.cloudlet.replacement.Role;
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
              Ask.ofAPeer(
                  key.url(), Variants.choosing(key.variant()), open.commons().clock().millis());
          Flights.Seat seat = open.commons().flights().joinOrLead(ask, any -> true);
          if (!seat.leads()) {
            return Future.succeededFuture(false);
          }
          return open.neighbours()
              .fetch(holder, PeerAsk.toTakeOver(key.url(), ask.fields()))
              .compose(
                  answer -> {
                    if (!(answer instanceof PeerAnswer.Copy copy)) {
                      return Future.succeededFuture();
                    }
                    Fill fill = open.fillOf(seat.flight(), copy.reply(), Role.PRIMARY);
                    Reply reader = fill.start();
                    seat.flight().share(fill);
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
          Ask ask = Ask.ofAPeer(url, Fields.NONE, open.commons().clock().millis());
          return Lookup.find(open, ask, Promise.<Void>promise().future())
              .compose(answer -> open.finishIfStorable(ask, answer.reply()))
              .map(over -> open.copies().find(ask) != null);
        });
  }
}
