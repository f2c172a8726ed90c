package io.cloudlet.delivery;

import io.cloudlet.delivery.exchange.Answer;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Outcome;
import io.cloudlet.delivery.exchange.Outcome.Reason;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.exchange.Source;
import io.cloudlet.delivery.fill.Flight;
import io.cloudlet.delivery.fill.Flights;
import io.cloudlet.delivery.local.LocalCopies;
import io.cloudlet.delivery.origin.OriginClient;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Reuse;
import io.cloudlet.freshness.Storability;
import io.cloudlet.store.Entry;
import io.vertx.core.Future;
import io.vertx.core.http.HttpMethod;
import org.jspecify.annotations.Nullable;

/** Answers clients: from the store, else from a fetch under way, else by leading a {@link Miss}. */
public final class Delivery {
  private static final int MAX_LOOKS = 4;

  /**
   * How far a request has come.
   *
   * @param looksLeft at zero, the request fetches for itself
   * @param mayWait false once a wait for another's head has been in vain
   * @param someVariant of the URL, which tells which other requests are alike
   */
  private record Search(Ask ask, int looksLeft, boolean mayWait, String someVariant) {
    Search again(boolean mayStillWait, String variant) {
      return new Search(ask, looksLeft - 1, mayWait && mayStillWait, variant);
    }
  }

  private final Lane lane;
  private final LocalCopies copies;
  private final Commons commons;

  public Delivery(Lane lane) {
    this.lane = lane;
    copies = lane.copies();
    commons = lane.commons();
  }

  /**
   * A fresh hit in memory, or null. It touches nothing else: no lock, no cluster, no other thread.
   */
  public @Nullable Answer fromMemory(Ask ask) {
    Entry entry = copies.find(ask);
    Reply reply = entry == null ? null : copies.fromMemory(entry);
    if (entry == null || reply == null) {
      return null;
    }
    if (ask.reuseOf(reply.head()) != Reuse.SERVE) {
      reply.close();
      return null;
    }
    commons.placement().requestedByClient(entry.key());
    return new Answer(reply, Outcome.HIT);
  }

  public Future<Answer> get(Ask ask) {
    return look(new Search(ask, MAX_LOOKS, true, copies.someVariant(ask.url())))
        .onSuccess(
            answer -> {
              ReplyHead head = answer.reply().head();
              if (Storability.allowsSharing(head)) {
                commons.placement().requestedByClient(ask.keyFor(head));
              }
            });
  }

  /** A fresh stored copy answers; otherwise the origin does, and no body is fetched. */
  public Future<Answer> head(Ask ask) {
    return copies
        .open(ask, copies.find(ask))
        .compose(
            stored -> {
              if (stored.isPresent() && ask.reuseOf(stored.get().head()) == Reuse.SERVE) {
                return Future.succeededFuture(new Answer(stored.get(), Outcome.HIT));
              }
              stored.ifPresent(Reply::close);
              return pass(HttpMethod.HEAD, ask, null, Reason.MISS);
            });
  }

  /**
   * Hands a request to the origin. One that changes its URL drops the site's copies before the
   * client hears.
   */
  public Future<Answer> pass(
      HttpMethod method, Ask ask, OriginClient.@Nullable Upload upload, Reason reason) {
    return lane.origin()
        .send(method, ask.url(), ask.fields(), upload)
        .compose(
            reply -> {
              int status = reply.head().status();
              Answer answer = new Answer(reply, new Outcome(Source.ORIGIN, reason, status, false));
              return Storability.invalidates(method.name(), status)
                  ? invalidateInSite(ask.url()).map(answer)
                  : Future.succeededFuture(answer);
            });
  }

  private Future<Void> invalidateInSite(String url) {
    Future<?> atPeers =
        lane.loop()
            .await(commons.discovery().otherHolders(url, anyVariant -> true))
            .compose(
                holders ->
                    Future.join(
                        holders.stream()
                            .map(peer -> lane.neighbours().invalidate(peer, url))
                            .toList()));
    return Future.join(lane.invalidate(url), atPeers).<Void>mapEmpty().otherwiseEmpty();
  }

  private Future<Answer> look(Search search) {
    Ask ask = search.ask();
    Entry entry = copies.find(ask);
    long bornAt = entry == null ? 0 : entry.bornAt();
    return copies
        .open(ask, entry)
        .compose(
            stored -> {
              Reuse reuse = stored.map(reply -> ask.reuseOf(reply.head())).orElse(Reuse.NONE);
              if (reuse == Reuse.SERVE) {
                return Future.succeededFuture(
                    new Answer(lane.resuming(ask, stored.orElseThrow()), Outcome.HIT));
              }
              Candidate own = null;
              if (reuse == Reuse.NONE) {
                stored.ifPresent(Reply::close);
              } else {
                own = new Candidate(lane.resuming(ask, stored.orElseThrow()), Source.LOCAL, entry);
              }
              Reason reason =
                  stored.isEmpty()
                      ? missIn(search)
                      : reuse == Reuse.STALE ? Reason.STALE : Reason.REQUEST;
              Flights.Seat seat = board(search, own);
              if (!seat.leads()) {
                Candidate.close(own);
                return follow(search, seat.flight(), reason);
              }
              // A flight may have stored the object and ended since the look at the store.
              Entry now = copies.find(ask);
              if (now != null
                  && (now != entry || now.bornAt() != bornAt)
                  && search.looksLeft() > 0
                  && (own == null || !ask.alwaysConfirms(own.head()))) {
                Candidate.close(own);
                seat.flight().end();
                return look(search.again(true, search.someVariant()));
              }
              return new Miss(lane, seat.flight(), own, reason).fetch();
            });
  }

  private static Reason missIn(Search search) {
    return search.someVariant().isEmpty() ? Reason.URI_MISS : Reason.VARY_MISS;
  }

  private Flights.Seat board(Search search, @Nullable Candidate own) {
    Ask ask = search.ask();
    boolean mayWait =
        search.mayWait()
            && !commons.unshareable().contains(ask.url())
            && (own == null || !ask.alwaysConfirms(own.head()));
    return commons
        .flights()
        .joinOrLead(
            ask,
            other ->
                search.looksLeft() > 0
                    && (other.hasFillFor(ask)
                        || (mayWait && other.isWorthWaitingFor(ask, search.someVariant()))));
  }

  private Future<Answer> follow(Search search, Flight flight, Reason reason) {
    Ask ask = search.ask();
    return flight
        .fill(lane.loop())
        .compose(
            fill -> {
              if (fill.isEmpty()) {
                return look(search.again(false, search.someVariant()));
              }
              Search next = search.again(true, fill.get().key().variant());
              if (!flight.hasFillFor(ask)) {
                return look(next);
              }
              return fill.get()
                  .attach(lane.loop())
                  .compose(
                      reader -> {
                        if (reader.isEmpty()) {
                          return look(next);
                        }
                        Reply reply = lane.resuming(ask, reader.get());
                        return ask.reuseOf(reply.head()) == Reuse.SERVE
                            ? Future.succeededFuture(
                                new Answer(reply, new Outcome(Source.LOCAL, reason, 0, true)))
                            : new Miss(
                                    lane,
                                    commons.flights().lead(ask),
                                    new Candidate(reply, Source.LOCAL, null),
                                    reason)
                                .fetch();
                      });
            });
  }
}
