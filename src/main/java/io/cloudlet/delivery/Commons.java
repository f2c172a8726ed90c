package io.cloudlet.delivery;

import io.cloudlet.delivery.exchange.Traffic;
import io.cloudlet.delivery.fill.Flights;
import io.cloudlet.discovery.Discovery;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.store.MemoryTier;
import io.cloudlet.store.ObjectStore;
import io.cloudlet.store.Placement;
import java.time.InstantSource;
import java.util.concurrent.Semaphore;

/**
 * What the event loops of one node share.
 *
 * @param transfers a permit for each request that is not a hit in memory
 */
public record Commons(
    ObjectStore store,
    MemoryTier<ReplyHead> memory,
    Placement placement,
    Flights flights,
    Unshareable unshareable,
    Discovery discovery,
    Semaphore transfers,
    Traffic traffic,
    InstantSource clock) {}
