package io.cloudlet.core.cost;

import java.util.Arrays;

/**
 * Decayed request counts for the most requested objects. Not thread-safe.
 *
 * <p>Time is counted in the site's requests, so an idle night forgets nothing. Rather than shrink
 * every count as time passes, each new request weighs more than the one before, and reads divide by
 * the current weight. So the half-life can change at any moment, and no order of objects does.
 *
 * <p>A node counts the local requests of one node, itself. A simulated site counts all in one
 * table.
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
  // A policy asks several things of one key in a row.
  private String lastKey = "";
  private int lastSlot = -1;

  /** Tracks up to {@code objects}, in 16 bytes each and 8 more for each node. */
  public DemandTable(int objects, int nodes) {
    this.nodes = nodes;
    slots = new KeySlots(objects);
    local = new double[slots.size() * nodes];
    site = new double[slots.size()];
    tuner = new HalfLifeTuner();
  }

  /** A site that holds more objects needs a longer memory to rank them. */
  public void setCopiesInSite(long copies) {
    tuner.setCopiesInSite(copies);
  }

  /** In the site's requests. */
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
   * The logarithm of what rates shrink by. The cap keeps weights finite whatever a digest claims.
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
