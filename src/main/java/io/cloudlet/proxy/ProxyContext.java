package io.cloudlet.proxy;

import io.cloudlet.core.http.CacheClock;
import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.OriginSkew;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.purge.PurgeEpoch;
import io.cloudlet.discovery.Discovery;
import io.cloudlet.proxy.fill.BackgroundFillLimit;
import io.cloudlet.proxy.fill.RequestCollapser;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.Client;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.message.TrafficStats;
import io.cloudlet.store.MemoryTier;
import io.cloudlet.store.ObjectStore;
import io.cloudlet.store.PolicyDriver;
import io.vertx.core.Future;
import java.time.Duration;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.Semaphore;
import java.util.function.Function;
import java.util.function.LongFunction;
import java.util.function.Supplier;

/**
 * The state that all event loops of one node share.
 *
 * @param transfers has a permit for each request that is not a hit in memory
 * @param readAhead has a permit for each slice that is fetched before its client needs it, and for
 *     each background revalidation
 * @param epochs returns the purge epoch of a request that arrives at a given time
 * @param purgeInSite purges a URL at an origin on all of this site's nodes
 * @param collapseWait how long a request waits for another client's fetch before it hedges
 * @param servesUnconfirmed whether a copy that a missed purge might cover may be served when the
 *     origin fails
 */
public record ProxyContext(
    ObjectStore store,
    MemoryTier<ResponseHead> memory,
    PolicyDriver policyDriver,
    RequestCollapser collapser,
    UncacheableUrls uncacheable,
    UnsliceableUrls unsliceable,
    BackgroundFillLimit backgroundFills,
    Discovery discovery,
    Semaphore transfers,
    Semaphore readAhead,
    TrafficStats traffic,
    LongFunction<PurgeEpoch> epochs,
    Function<String, CompletionStage<?>> purgeInSite,
    Duration collapseWait,
    boolean servesUnconfirmed,
    OriginSkew originSkew,
    CacheClock clock) {
  /** Builds a request that comes from a peer or from this node itself. */
  public CacheRequest requestWithoutClient(String url, String fullUrl, Headers headers) {
    long now = clock.millis();
    return new CacheRequest(url, fullUrl, headers, Client.NONE, now, epochs.apply(now));
  }

  /** Runs the work under a transfer permit, or throws a 503 {@link Problem} if none is free. */
  public Future<Void> withTransferPermit(Supplier<Future<Void>> work) {
    if (!transfers.tryAcquire()) {
      throw new Problem(503, "This node has as many transfers open as its heap allows.");
    }
    try {
      return work.get().andThen(over -> transfers.release());
    } catch (RuntimeException refusal) {
      transfers.release();
      throw refusal;
    }
  }
}
