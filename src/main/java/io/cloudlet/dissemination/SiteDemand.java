package io.cloudlet.dissemination;

import io.cloudlet.demand.DemandTable;
import io.cloudlet.demand.RecentRequests;
import io.cloudlet.events.DemandDigest;
import io.cloudlet.events.EventBus;
import io.cloudlet.events.EventType;
import io.cloudlet.pricing.Prices;
import io.cloudlet.replacement.SiteView;
import io.cloudlet.store.Placement;
import java.util.Map;
import java.util.function.IntSupplier;

/**
 * The site's popularity estimate: this node's own requests, plus those it overhears in the other
 * nodes' digests. It is the policy's view of the site.
 */
public final class SiteDemand implements SiteView {
  private static final int TRACKED_OBJECTS = 1 << 19;
  private static final int HALF_LIFE_IN_SITE_CAPACITIES = 16;
  private static final int FEWEST_OBJECTS_PER_NODE = 250;

  private final DemandTable table =
      new DemandTable(TRACKED_OBJECTS, HALF_LIFE_IN_SITE_CAPACITIES * FEWEST_OBJECTS_PER_NODE);
  private final RecentRequests recent = new RecentRequests(EventBus.MAX_DATA_CHARS);
  private final EventBus events;
  private final long capacity;
  private final Prices prices;
  private final IntSupplier members;

  public SiteDemand(EventBus events, long capacity, Prices prices, IntSupplier members) {
    this.events = events;
    this.capacity = capacity;
    this.prices = prices;
    this.members = members;
  }

  public synchronized void requested(String key) {
    table.recordLocal(key);
    recent.record(key);
  }

  /** An object found at a restart counts as one request, or any newcomer would push it out. */
  public synchronized void restored(String key, long objectsHeld) {
    fitHalfLife(objectsHeld);
    table.recordLocal(key);
  }

  /** Counts another node's digest, and tells the policy of each object in it. */
  public void heard(DemandDigest digest, Placement placement) {
    digest
        .requests()
        .forEach(
            (key, count) -> {
              synchronized (this) {
                table.recordOverheard(key, count);
              }
              placement.overheard(key);
            });
  }

  /** Publishes the requests since the last call, if there were any. */
  public void publishDigest() {
    Map<String, Integer> counts;
    synchronized (this) {
      counts = recent.take();
    }
    if (!counts.isEmpty()) {
      events.publish(EventType.DEMAND, new DemandDigest(counts));
    }
  }

  /** A site that holds more objects needs a longer memory to rank them. */
  public synchronized void fitHalfLife(long objectsHeld) {
    table.setHalfLife(
        (double) HALF_LIFE_IN_SITE_CAPACITIES
            * members()
            * Math.max(FEWEST_OBJECTS_PER_NODE, objectsHeld));
  }

  @Override
  public long capacity() {
    return capacity;
  }

  @Override
  public int members() {
    return members.getAsInt();
  }

  @Override
  public double downloadPrice() {
    return prices.download();
  }

  @Override
  public double rebatePrice() {
    return prices.rebate();
  }

  @Override
  public synchronized double localRate(String key) {
    return table.localRate(key);
  }

  @Override
  public synchronized double siteRate(String key) {
    return table.siteRate(key);
  }

  @Override
  public synchronized double[] siteRates() {
    return table.siteRates();
  }

  @Override
  public synchronized double decay() {
    return table.decay();
  }
}
