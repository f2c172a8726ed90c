package io.cloudlet.delivery;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Client;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.exchange.Traffic;
import io.cloudlet.delivery.fill.Flights;
import io.cloudlet.delivery.fill.Spares;
import io.cloudlet.discovery.Discovery;
import io.cloudlet.freshness.CacheClock;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.OriginSkew;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.marks.Epoch;
import io.cloudlet.store.MemoryTier;
import io.cloudlet.store.ObjectStore;
import io.cloudlet.store.Placement;
import io.vertx.core.Future;
import java.time.Duration;
import java.util.concurrent.Semaphore;
import java.util.function.LongFunction;
import java.util.function.Supplier;

/**
 * What the event loops of one node share.
 *
 * @param transfers a permit for each request that is not a hit in memory
 * @param readAhead a permit for each slice that is fetched before its client needs it
 * @param epochs gives the epoch of a request that arrives at this time
 * @param collapseWait how long a request waits for the head of another client's fetch alone
 * @param servesUnconfirmed whether a copy that a missed purge might cover stands in for the origin
 */
public record Commons(
    ObjectStore store,
    MemoryTier<ReplyHead> memory,
    Placement placement,
    Flights flights,
    Unshareable unshareable,
    Unsliceable unsliceable,
    Spares spares,
    Discovery discovery,
    Semaphore transfers,
    Semaphore readAhead,
    Traffic traffic,
    LongFunction<Epoch> epochs,
    Duration collapseWait,
    boolean servesUnconfirmed,
    OriginSkew originSkew,
    CacheClock clock) {
  /** A request that is a peer's, or this node's own. */
  public Ask askWithoutClient(String url, String fullUrl, Fields fields) {
    long now = clock.millis();
    return new Ask(url, fullUrl, fields, Client.NONE, now, epochs.apply(now));
  }

  /** Runs the work under a permit, or throws a {@link Problem} if there is none. */
  public Future<Void> asATransfer(Supplier<Future<Void>> work) {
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
