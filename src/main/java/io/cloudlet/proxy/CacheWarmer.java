package io.cloudlet.delivery;

import io.cloudlet.delivery.exchange.Answer;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.local.Slices;
import io.cloudlet.delivery.origin.Names;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.Outline;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Storability;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.concurrent.CompletionStage;
import org.jspecify.annotations.Nullable;

/** Brings one object into this node's store, in each coding that clients may ask for. */
public final class Warming {
  /** The status of the {@link Problem} by which it says that this node cannot keep the object. */
  public static final int NO_ROOM = 507;

  /** Its caller's say. No call may block. */
  public interface Pace {
    /** Completes when the next request or slice may cross the backhaul; fails if none is to. */
    CompletionStage<Void> turn();

    /** Whether to go on, now that the object is known to take this much in all. */
    boolean allows(long bytes);

    /** The length is negative if it is not known. */
    void advanced(long bytes, long length);
  }

  private final Lane lane;
  private final Names.Place place;
  private final Pace pace;
  private long bytes;

  Warming(Lane lane, Names.Place place, Pace pace) {
    this.lane = lane;
    this.place = place;
    this.pace = pace;
  }

  /** Completes with the bytes that it now holds. */
  Future<Long> run() {
    return fetch(Fields.NONE)
        .compose(
            head ->
                head.fields().members("vary").stream().anyMatch("accept-encoding"::equalsIgnoreCase)
                    ? fetch(Fields.of("Accept-Encoding", "gzip"))
                    : Future.succeededFuture(head))
        .map(last -> bytes);
  }

  private Future<ReplyHead> fetch(Fields fields) {
    return lane.loop()
        .await(pace.turn())
        .compose(
            go -> {
              Ask ask = lane.commons().askWithoutClient(place.key(), place.fullUrl(), fields);
              return new Delivery(lane)
                  .get(ask, Promise.<Void>promise().future())
                  .compose(
                      answer ->
                          keep(ask, answer)
                              .andThen(over -> answer.reply().close())
                              .map(answer.reply().head()));
            });
  }

  private Future<Void> keep(Ask ask, Answer answer) {
    ReplyHead head = answer.reply().head();
    if (head.status() >= 300) {
      throw OriginFailure.ofStatus(head.status());
    }
    if (!Storability.isStorable(ask.fields(), head)) {
      throw new OriginFailure("The origin's reply may not be cached.");
    }
    if (!pace.allows(bytes + Math.max(0, head.length()))) {
      throw noRoom();
    }
    Promise<Void> read = Promise.promise();
    pull(answer, 0, read);
    return read.future()
        .compose(all -> lane.disk().run(() -> holdsAllOf(ask, Outline.in(head))))
        .map(
            held -> {
              if (!held || !pace.allows(bytes)) {
                throw noRoom();
              }
              return null;
            });
  }

  // Only between slices is there a pause that holds up no one else who shares the fetch.
  private void pull(Answer answer, long position, Promise<Void> read) {
    answer
        .reply()
        .body()
        .next()
        .onComplete(
            chunk -> {
              long next = position + chunk.length();
              bytes += chunk.length();
              pace.advanced(next, answer.reply().head().length());
              if (chunk.length() == 0) {
                read.complete();
              } else if (answer.sliced() && next % Outline.SLICE_SIZE == 0) {
                lane.loop()
                    .await(pace.turn())
                    .onComplete(go -> pull(answer, next, read), read::fail);
              } else if (Outline.sliceAt(next) > Outline.sliceAt(position) && !pace.allows(bytes)) {
                read.fail(noRoom());
              } else {
                lane.loop().soon(() -> pull(answer, next, read));
              }
            },
            read::fail);
  }

  private boolean holdsAllOf(Ask ask, @Nullable Outline outline) {
    return lane.copies().find(ask) != null
        && (outline == null
            || Slices.held(lane.commons().store().index(), ask.url(), outline).size()
                == outline.slices());
  }

  public static Problem noRoom() {
    return new Problem(NO_ROOM, "There is no room for it.");
  }
}
