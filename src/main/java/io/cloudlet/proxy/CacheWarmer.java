package io.cloudlet.proxy;

import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.SliceManifest;
import io.cloudlet.core.http.Storability;
import io.cloudlet.proxy.local.StoredSlices;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.CacheResult;
import io.cloudlet.proxy.message.OriginFailure;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.origin.RoutedTarget;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import java.util.concurrent.CompletionStage;
import org.jspecify.annotations.Nullable;

/**
 * Prefetches one object into this node's store. If the response varies on {@code Accept-Encoding},
 * it fetches the gzip variant too. It runs on one event loop.
 */
public final class CacheWarmer {
  /** The status of the {@link Problem} that says that this node cannot keep the object. */
  public static final int NO_ROOM = 507;

  /** Lets the caller pace, limit and observe the prefetch. No method may block. */
  public interface Pace {
    /**
     * Completes when the next request or slice may cross the backhaul, or fails to stop the
     * prefetch.
     */
    CompletionStage<Void> turn();

    /** Whether to continue, now that the object is known to take at least this many bytes. */
    boolean allows(long bytes);

    /** Reports the bytes of a body read so far. The length is negative if it is unknown. */
    void advanced(long bytes, long length);
  }

  private final EventLoopContext context;
  private final RoutedTarget resolved;
  private final Pace pace;
  private long bytes;

  CacheWarmer(EventLoopContext context, RoutedTarget resolved, Pace pace) {
    this.context = context;
    this.resolved = resolved;
    this.pace = pace;
  }

  /** Completes with the number of body bytes, once they are all stored. */
  Future<Long> run() {
    Headers own = resolved.headersWithoutClient();
    return fetch(own)
        .compose(
            head ->
                head.headers().members("vary").stream()
                        .anyMatch("accept-encoding"::equalsIgnoreCase)
                    ? fetch(own.replacing(Headers.of("Accept-Encoding", "gzip")))
                    : Future.succeededFuture(head))
        .map(last -> bytes);
  }

  private Future<ResponseHead> fetch(Headers headers) {
    return context
        .loop()
        .await(pace.turn())
        .compose(
            go -> {
              CacheRequest request =
                  context
                      .shared()
                      .requestWithoutClient(resolved.key(), resolved.fullUrl(), headers);
              return new RouteHandler(context)
                  .get(request, Promise.<Void>promise().future())
                  .compose(
                      result ->
                          keep(request, result)
                              .andThen(over -> result.response().close())
                              .map(result.response().head()));
            });
  }

  private Future<Void> keep(CacheRequest request, CacheResult result) {
    ResponseHead head = result.response().head();
    if (head.status() >= 300) {
      throw OriginFailure.ofStatus(head.status());
    }
    if (!Storability.isStorable(request.headers(), head)) {
      throw new OriginFailure("The origin's reply may not be cached.");
    }
    if (!pace.allows(bytes + Math.max(0, head.length()))) {
      throw noRoom();
    }
    Promise<Void> read = Promise.promise();
    pull(result, 0, read);
    return read.future()
        .compose(all -> context.disk().run(() -> holdsAllOf(request, SliceManifest.in(head))))
        .map(
            held -> {
              if (!held || !pace.allows(bytes)) {
                throw noRoom();
              }
              return null;
            });
  }

  // It pauses only between slices, where a pause does not hold up others who share the fetch.
  private void pull(CacheResult result, long position, Promise<Void> read) {
    result
        .response()
        .body()
        .next()
        .onComplete(
            chunk -> {
              long next = position + chunk.length();
              bytes += chunk.length();
              pace.advanced(next, result.response().head().length());
              if (chunk.length() == 0) {
                read.complete();
              } else if (result.sliced() && next % SliceManifest.SLICE_SIZE == 0) {
                context
                    .loop()
                    .await(pace.turn())
                    .onComplete(go -> pull(result, next, read), read::fail);
              } else if (SliceManifest.sliceAt(next) > SliceManifest.sliceAt(position)
                  && !pace.allows(bytes)) {
                read.fail(noRoom());
              } else {
                context.loop().soon(() -> pull(result, next, read));
              }
            },
            read::fail);
  }

  private boolean holdsAllOf(CacheRequest request, @Nullable SliceManifest manifest) {
    return context.copies().find(request) != null
        && (manifest == null
            || StoredSlices.held(context.shared().store().index(), request.url(), manifest).size()
                == manifest.slices());
  }

  public static Problem noRoom() {
    return new Problem(NO_ROOM, "There is no room for it.");
  }
}
