package io.cloudlet.dissemination;

import io.cloudlet.cluster.events.DemandDigest;
import io.cloudlet.cluster.events.EventBus;
import io.cloudlet.cluster.events.EventType;
import io.cloudlet.core.cost.DemandTable;
import io.cloudlet.core.cost.Prices;
import io.cloudlet.core.cost.RecentRequests;
import io.cloudlet.discovery.CopyDistances;
import io.cloudlet.replacement.SiteView;
import io.cloudlet.store.ObjectKey;
import io.cloudlet.store.PolicyDriver;
import java.util.function.Predicate;

/**
 * Estimates the site's demand for each object from this node's own requests and from the digests of
 * the other nodes. It is the policy's view of the site. Any thread may call it.
 */
public final class SiteDemand implements SiteView {
  private static final int THIS_NODE = 0;
  private static final double RATE_OF_A_PIN = 1e30;

  private final DemandTable table;
  private final RecentRequests recent = new RecentRequests(EventBus.MAX_DATA_CHARS);
  private final EventBus events;
  private final long capacity;
  private final Prices prices;
  private final CopyDistances distances;
  private final PopularityTags tags;
  private final Predicate<String> pinned;

  public SiteDemand(
      EventBus events,
      long capacity,
      int trackedObjects,
      Prices prices,
      CopyDistances distances,
      PopularityTags tags,
      Predicate<String> pinned) {
    table = new DemandTable(trackedObjects, 1);
    this.pinned = pinned;
    this.events = events;
    this.capacity = capacity;
    this.prices = prices;
    this.distances = distances;
    this.tags = tags;
  }

  public synchronized void requested(String key) {
    table.recordLocal(THIS_NODE, key);
    recent.record(key);
  }

  /** An object found at a restart counts as one request, or any newcomer would push it out. */
  public synchronized void restored(String key, long objectsHeld) {
    setCopiesInSite(members() * objectsHeld);
    table.recordLocal(THIS_NODE, key);
  }

  /** Counts another node's digest, and tells the policy of each object in it. */
  public void heard(DemandDigest digest, PolicyDriver policyDriver) {
    digest
        .requests()
        .forEach(
            (key, count) -> {
              synchronized (this) {
                table.recordOverheard(key, count);
              }
              policyDriver.overheard(key);
            });
  }

  /** Publishes the requests since the last call, if there were any, and returns them. */
  public DemandDigest publishDigest() {
    DemandDigest digest;
    synchronized (this) {
      digest = new DemandDigest(recent.take());
    }
    if (!digest.requests().isEmpty()) {
      events.publish(EventType.DEMAND, digest);
    }
    return digest;
  }

  synchronized void setCopiesInSite(long copies) {
    table.setCopiesInSite(copies);
  }

  /** The half-life of the estimate, measured in requests to the site. */
  public synchronized double halfLife() {
    return table.halfLife();
  }

  @Override
  public long capacity() {
    return capacity;
  }

  @Override
  public int members() {
    return 1 + distances.peers().others().size();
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
  public double priceFromNearestCopy(String key) {
    return priceOver(distances.toNearestCopy(ObjectKey.ofId(key).url()));
  }

  @Override
  public double priceToPeers() {
    return priceOver(distances.toPeers());
  }

  private double priceOver(double linkCost) {
    return Math.min(prices.download(), prices.rebate() * linkCost);
  }

  @Override
  public synchronized double popularity(String key) {
    Double share = tags.shareOf(ObjectKey.ofId(key).url());
    return share == null || isPinned(key) ? siteRate(key) : share * Math.max(1, table.totalRate());
  }

  @Override
  public synchronized double localRate(String key) {
    return table.localRate(THIS_NODE, key);
  }

  @Override
  public double siteRate(String key) {
    return isPinned(key) ? RATE_OF_A_PIN : measuredRate(key);
  }

  /** The site's rate, whether or not the object is pinned. */
  public synchronized double measuredRate(String key) {
    return table.siteRate(key);
  }

  synchronized double shareOf(String key) {
    return table.siteRate(key) / Math.max(Double.MIN_NORMAL, table.totalRate());
  }

  boolean isPinned(String key) {
    return pinned.test(ObjectKey.ofId(key).url());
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
