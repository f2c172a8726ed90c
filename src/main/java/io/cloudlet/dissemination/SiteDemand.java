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
  private static final int THIS_NODE = 0;

  private final DemandTable table = new DemandTable(TRACKED_OBJECTS, 1);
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
    table.recordLocal(THIS_NODE, key);
    recent.record(key);
  }

  /** An object found at a restart counts as one request, or any newcomer would push it out. */
  public synchronized void restored(String key, long objectsHeld) {
    setObjectsHeld(objectsHeld);
    table.recordLocal(THIS_NODE, key);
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

  /** The other nodes are taken to hold as many. */
  public synchronized void setObjectsHeld(long objects) {
    table.setCopiesInSite(members() * objects);
  }

  /** In the site's requests. */
  public synchronized double halfLife() {
    return table.halfLife();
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
    return table.localRate(THIS_NODE, key);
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
