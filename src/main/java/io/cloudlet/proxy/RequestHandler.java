package io.cloudlet.delivery;

import io.cloudlet.delivery.computed.Computations;
import io.cloudlet.delivery.exchange.Answer;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Outcome;
import io.cloudlet.delivery.exchange.Outcome.Reason;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.exchange.Source;
import io.cloudlet.delivery.fill.Spares;
import io.cloudlet.delivery.origin.OriginClient;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.Chunks;
import io.cloudlet.freshness.CacheControl;
import io.cloudlet.freshness.Outline;
import io.cloudlet.freshness.Part;
import io.cloudlet.freshness.RedirectTerms;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Reuse;
import io.cloudlet.freshness.Storability;
import io.cloudlet.freshness.UrlSpelling;
import io.cloudlet.freshness.Validators;
import io.cloudlet.store.Entry;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.HttpMethod;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Answers clients. In each call, {@code gone} completes if the client leaves. */
public final class Delivery {
  private static final int MAX_RESTARTS = 2;

  private final Lane lane;
  private final Commons commons;

  public Delivery(Lane lane) {
    this.lane = lane;
    commons = lane.commons();
  }

  /**
   * A fresh hit in memory, or null. It touches nothing else: no lock, no cluster, no other thread.
   * If {@code whole}, a range is ignored, and each chunk is ready at once.
   */
  public @Nullable Answer fromMemory(Ask ask, boolean whole) {
    Entry entry = lane.copies().find(ask);
    Reply reply = entry == null ? null : lane.copies().fromMemory(ask, entry);
    return entry == null || reply == null ? null : asAHit(ask, entry, reply, whole);
  }

  /**
   * As {@link #fromMemory} with {@code whole}, for a copy of up to one block on disk. Null if there
   * is no such copy. It never fails.
   */
  public @Nullable Future<Optional<Answer>> fromDisk(Ask ask, int largest) {
    Entry entry = lane.copies().find(ask);
    if (entry == null
        || entry.length() == 0
        || entry.length() > largest
        || entry.expiresAt() <= ask.arrivedAt()
        || !commons.transfers().tryAcquire()) {
      return null;
    }
    return lane.copies()
        .open(ask, entry)
        .map(
            stored -> {
              commons.transfers().release();
              return stored.map(reply -> asAHit(ask, entry, reply, true));
            });
  }

  private @Nullable Answer asAHit(Ask ask, Entry entry, Reply reply, boolean whole) {
    if (ask.reuseOf(reply.head()) != Reuse.SERVE || Outline.in(reply.head()) != null) {
      reply.close();
      return null;
    }
    commons.placement().requestedByClient(entry.key());
    return new Answer(
        whole ? Presentation.unlessClientHas(ask, reply) : Presentation.of(lane.loop(), ask, reply),
        Outcome.HIT);
  }

  /** Whether a stored copy may answer the request, if that has no body. */
  public static boolean isPlainRead(HttpMethod method, Ask ask) {
    return (method.equals(HttpMethod.GET) || method.equals(HttpMethod.HEAD))
        && !Storability.needsOrigin(ask.fields())
        && !ask.hasConnectionLogin();
  }

  public Future<Answer> answer(
      HttpMethod method, Ask ask, OriginClient.@Nullable Upload upload, Future<Void> gone) {
    if (upload != null || !isPlainRead(method, ask)) {
      return submit(method, ask, upload, gone);
    }
    if (method.equals(HttpMethod.HEAD)) {
      return new HeadRequest(lane, ask, gone).answer();
    }
    // No slice can be asked for under a signature that covers the range.
    return ask.fields().has("range")
            && ask.isSigned()
            && !CacheControl.of(ask.fields()).onlyIfCached()
        ? pass(method, ask, null, gone)
        : get(ask, gone);
  }

  Future<Answer> get(Ask ask, Future<Void> gone) {
    return get(ask, gone, MAX_RESTARTS);
  }

  private Future<Answer> get(Ask ask, Future<Void> gone, int restartsLeft) {
    return Lookup.find(lane, ask, gone)
        .compose(
            found -> {
              ReplyHead head = found.reply().head();
              if (Storability.allowsSharing(head)) {
                commons.placement().requestedByClient(ask.keyFor(head));
              }
              Outline outline = Outline.in(head);
              if (outline == null) {
                return Future.succeededFuture(
                    found.with(Presentation.of(lane.loop(), ask, found.reply())));
              }
              return Chunks.drain(lane.loop(), found.reply().body())
                  .compose(stored -> fromSlices(ask, found, outline, gone))
                  .recover(
                      failure -> {
                        if (SliceFetch.Mismatch.is(failure, Part.CHANGED)
                            && restartsLeft > 0
                            && !gone.isComplete()) {
                          return get(ask, gone, restartsLeft - 1);
                        }
                        // The origin's own refusal tells the client more than ours would.
                        return SliceFetch.Mismatch.is(failure, Part.REFUSED)
                            ? pass(HttpMethod.GET, ask, null, gone)
                            : Future.failedFuture(failure);
                      });
            });
  }

  private Future<Answer> fromSlices(Ask ask, Answer found, Outline outline, Future<Void> gone) {
    ReplyHead head = Outline.wholeOf(found.reply().head());
    SlicedBody body = new SlicedBody(lane, ask, head, outline);
    Reply reply = Presentation.of(lane.loop(), ask, new Reply(head, body));
    if (reply.head().length() <= 0) {
      return Future.succeededFuture(found.with(reply));
    }
    Future<Outcome> first = body.prime().onFailure(failure -> body.close());
    gone.onSuccess(left -> body.close());
    return first.map(slice -> new Answer(reply, found.outcome().withSlice(slice), true));
  }

  /**
   * Answers a request that is no plain GET or HEAD: with a cached result if its route allows that.
   */
  private Future<Answer> submit(
      HttpMethod method, Ask ask, OriginClient.@Nullable Upload upload, Future<Void> gone) {
    if (!Computations.isCached(lane.origin().routes().of(ask), method, ask)
        || (upload != null && upload.length() > Computations.LARGEST_BODY)) {
      return pass(method, ask, upload, gone);
    }
    Body body = upload == null ? Body.EMPTY : upload.body();
    return Chunks.collect(lane.loop(), body, Computations.LARGEST_BODY)
        .onFailure(failure -> body.close())
        .compose(
            start -> {
              if (start.length > Computations.LARGEST_BODY) {
                return pass(
                    method, ask, new OriginClient.Upload(Chunks.rejoined(start, body), -1), gone);
              }
              body.close();
              return get(Computations.askFor(ask, method, start), gone);
            });
  }

  /**
   * Hands a request to the origin. One that changes something drops the site's copies of its URL,
   * and of those that the reply names, before the client hears.
   */
  private Future<Answer> pass(
      HttpMethod method, Ask ask, OriginClient.@Nullable Upload upload, Future<Void> gone) {
    boolean reads = method.equals(HttpMethod.GET) || method.equals(HttpMethod.HEAD);
    // A write may take effect without its client, and the copies must still go then.
    Spares.Permit spare = commons.spares().permit();
    Promise<Void> unwanted = Promise.promise();
    Future<Reply> passed = lane.origin().pass(method, ask, upload, unwanted.future());
    gone.onSuccess(
        left -> {
          if (!passed.isComplete() && (reads || !spare.take())) {
            unwanted.complete();
          }
        });
    return passed
        .andThen(over -> spare.release())
        .compose(
            reply -> {
              int status = reply.head().status();
              Answer answer =
                  new Answer(
                      reply.withHead(RedirectTerms.forClients(reply.head())),
                      new Outcome(
                          Source.ORIGIN, reads ? Reason.BYPASS : Reason.METHOD, status, false));
              return Storability.invalidates(method.name(), status)
                  ? Future.join(changedBy(ask, reply.head()).map(lane::invalidateInSite).toList())
                      .map(answer)
                  : Future.succeededFuture(answer);
            });
  }

  private Stream<String> changedBy(Ask ask, ReplyHead reply) {
    return Stream.concat(
            Stream.of(ask.url()),
            reply.fields().only(Validators.REFERENCES).lines().stream()
                .flatMap(line -> lane.origin().routes().urlNamedBy(ask, line.value()).stream()))
        .flatMap(url -> Stream.of(url, UrlSpelling.normal(url)))
        .distinct();
  }
}
