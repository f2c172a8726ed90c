package io.cloudlet.core.cost;

import java.util.Arrays;

/**
 * Exponentially decayed request counts for the most requested objects. It is not thread-safe.
 *
 * <p>Time is measured in requests to the site, so an idle night forgets nothing. Instead of
 * shrinking every count as time passes, the table gives each new request more weight than the one
 * before, and reads divide by the current weight. The half-life can therefore change at any moment
 * without changing the ranking of objects.
 *
 * <p>A real node keeps local counts only for itself. A simulated site keeps those of all its nodes
 * in one table.
 */
public final class DemandTable {
  static final double RESCALE_ABOVE = 1e100;

  private final KeySlots slots;
  private final int nodes;
  private final double[] local;
  private final double[] site;
  private final HalfLifeTuner tuner;
  private double weight = 1;
  private double decay;
  private double total;
  // The last lookup is cached, because a policy makes several queries for one key in a row.
  private String lastKey = "";
  private int lastSlot = -1;

  /** Tracks up to {@code objects} keys. Each takes 16 bytes, and 8 more for each node. */
  public DemandTable(int objects, int nodes) {
    this.nodes = nodes;
    slots = new KeySlots(objects);
    local = new double[slots.size() * nodes];
    site = new double[slots.size()];
    tuner = new HalfLifeTuner();
  }

  /** Scales the half-life: a site that holds more objects needs a longer history to rank them. */
  public void setCopiesInSite(long copies) {
    tuner.setCopiesInSite(copies);
  }

  /** Returns the current half-life, measured in requests to the site. */
  public double halfLife() {
    return tuner.halfLife();
  }

  /** Counts one request from a node's own clients. */
  public void recordLocal(int node, String key) {
    recordOverheard(key, 1);
    local[lastSlot * nodes + node] += weight;
  }

  /** Counts requests that another node of the site saw. */
  public void recordOverheard(String key, int requests) {
    long hash = KeySlots.hash(key);
    tuner.observe(hash, requests);
    advance(requests);
    int slot = slots.find(hash);
    if (slot < 0) {
      slot = slots.claim(hash, site);
      site[slot] = 0;
      Arrays.fill(local, slot * nodes, (slot + 1) * nodes, 0);
    }
    site[slot] += requests * weight;
    total += requests * weight;
    lastKey = key;
    lastSlot = slot;
  }

  public double localRate(int node, String key) {
    int slot = slotOf(key);
    return slot < 0 ? 0 : local[slot * nodes + node] / weight;
  }

  public double siteRate(String key) {
    int slot = slotOf(key);
    return slot < 0 ? 0 : site[slot] / weight;
  }

  /** The sum of the rates of all objects, tracked or not. */
  public double totalRate() {
    return total / weight;
  }

  /** The site's rate for every tracked object, highest first. */
  public double[] siteRates() {
    double[] negated =
        Arrays.stream(site).filter(count -> count > 0).map(count -> -count).sorted().toArray();
    return Arrays.stream(negated).map(count -> -count / weight).toArray();
  }

  /** The natural logarithm of the factor by which all rates have shrunk so far. */
  public double decay() {
    return decay;
  }

  private int slotOf(String key) {
    if (!key.equals(lastKey)) {
      lastKey = key;
      lastSlot = slots.find(KeySlots.hash(key));
    }
    return lastSlot;
  }

  /**
   * Returns the natural logarithm of the factor by which rates shrink over this many requests. The
   * cap keeps weights finite however many requests a peer's digest reports.
   */
  static double decayOver(double requests, double halfLife) {
    return Math.min(100, requests * Math.log(2) / halfLife);
  }

  private void advance(int requests) {
    double step = decayOver(requests, tuner.halfLife());
    decay += step;
    weight *= Math.exp(step);
    if (weight > RESCALE_ABOVE) {
      Arrays.setAll(local, slot -> local[slot] / weight);
      Arrays.setAll(site, slot -> site[slot] / weight);
      total /= weight;
      weight = 1;
    }
  }
}
