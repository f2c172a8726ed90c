package io.cloudlet.proxy;

import io.cloudlet.cluster.Member;
import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.Variants;
import io.cloudlet.proxy.fill.RequestCollapser;
import io.cloudlet.proxy.message.BodySource;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.CacheStatus;
import io.cloudlet.proxy.message.OriginFailure;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.origin.UrlResolver;
import io.cloudlet.proxy.peer.PeerRequest;
import io.cloudlet.proxy.peer.PeerResponse;
import io.cloudlet.proxy.stream.Chunks;
import io.cloudlet.replacement.Role;
import io.cloudlet.store.IndexEntry;
import io.cloudlet.store.ObjectKey;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.function.Function;

/**
 * Fetches that the node makes of its own accord. Any thread may ask; they run on one event loop.
 */
public final class BackgroundFetcher {
  private final CompletableFuture<EventLoopContext> lane = new CompletableFuture<>();

  /** Errands wait for this. */
  public void runOn(EventLoopContext open) {
    lane.complete(open);
  }

  private <T> CompletableFuture<T> run(Function<EventLoopContext, Future<T>> errand) {
    return lane.thenCompose(
        open -> {
          Promise<EventLoopContext> begun = Promise.promise();
          CompletionStage<T> result = begun.future().compose(errand).toCompletionStage();
          open.loop().soon(() -> begun.complete(open));
          return result;
        });
  }

  /** Copies an object from a peer, as a primary. Completes with whether this node now holds it. */
  public CompletableFuture<Boolean> takeOver(Member holder, ObjectKey key) {
    return run(
        open -> {
          CacheRequest request =
              open.shared()
                  .requestWithoutClient(key.url(), key.url(), Variants.choosing(key.variant()));
          RequestCollapser.Participation participation =
              open.shared().collapser().joinOrLead(request, any -> true);
          if (!participation.leads()) {
            return Future.succeededFuture(false);
          }
          return open.askPeer(holder, request, PeerRequest.toTakeOver(key.url(), request.headers()))
              .compose(
                  answer -> {
                    if (!(answer instanceof PeerResponse.PeerCopy copy)) {
                      return Future.succeededFuture();
                    }
                    Response reader =
                        open.startFill(participation.sharedFetch(), copy.response(), Role.PRIMARY);
                    return Chunks.drain(open.loop(), reader.body());
                  })
              .andThen(over -> participation.sharedFetch().end())
              .map(over -> open.copies().find(request) != null);
        });
  }

  /** Downloads an object that has no variants. Completes with whether this node now holds it. */
  public CompletableFuture<Boolean> adopt(String url) {
    return run(
        open -> {
          CacheRequest request = open.shared().requestWithoutClient(url, url, Headers.NONE);
          return CacheLookup.find(open, request, Promise.<Void>promise().future())
              .compose(result -> open.finishIfNew(request, result))
              .map(over -> open.copies().find(request) != null);
        });
  }

  /**
   * Completes with the object's bytes once this node holds it all. It fails with a {@link Problem}.
   */
  public CompletableFuture<Long> prefetch(UrlResolver.ResolvedUrl place, CacheWarmer.Pace pace) {
    return run(open -> new CacheWarmer(open, place, pace).run());
  }

  /** Has the origin confirm or replace a copy that is still fresh. */
  public CompletableFuture<Void> refresh(IndexEntry entry, Headers selecting) {
    return run(
        open -> {
          CacheRequest request =
              open.shared().requestWithoutClient(entry.url(), entry.url(), selecting);
          return open.copies()
              .open(request, entry)
              .compose(
                  stored -> {
                    if (stored.isEmpty()) {
                      return Future.succeededFuture();
                    }
                    RequestCollapser.Participation participation =
                        open.shared()
                            .collapser()
                            .joinOrLead(request, other -> other.request().selects(entry.key()));
                    if (!participation.leads()) {
                      stored.get().close();
                      return Future.succeededFuture();
                    }
                    return new CacheMiss(
                            open,
                            participation.sharedFetch(),
                            new RevalidationCandidate(stored.get(), BodySource.LOCAL, entry),
                            CacheStatus.Reason.STALE,
                            HedgedWait.unbounded(open))
                        .fetch(Promise.<Void>promise().future())
                        .compose(result -> open.finishIfNew(request, result));
                  });
        });
  }

  /** A small body, as a client would get it. It fails with a {@link Problem}. */
  public CompletableFuture<byte[]> read(UrlResolver.ResolvedUrl place, int mostBytes) {
    return run(
        open ->
            new RequestHandler(open)
                .get(
                    open.shared().requestWithoutClient(place.key(), place.fullUrl(), Headers.NONE),
                    Promise.<Void>promise().future())
                .compose(
                    result -> {
                      int status = result.response().head().status();
                      Future<byte[]> bytes =
                          status == 200
                              ? Chunks.collect(open.loop(), result.response().body(), mostBytes)
                              : Future.failedFuture(OriginFailure.ofStatus(status));
                      return bytes.andThen(over -> result.response().close());
                    }));
  }
}
