package io.cloudlet.demand;

import java.util.Arrays;

/**
 * Decayed request counts for the most requested objects. Not thread-safe.
 *
 * <p>Time is counted in the site's requests, so an idle night forgets nothing. Rather than shrink
 * every count as time passes, each new request weighs more than the one before, and reads divide by
 * the current weight. The table is set-associative on a 64-bit hash of the key: a new key takes the
 * place of the least requested one in its set.
 */
public final class DemandTable {
  private static final int WAYS = 8;
  private static final double RESCALE_ABOVE = 1e100;

  private final long[] hashes;
  private final double[] local;
  private final double[] site;
  private double decayPerRequest;
  private double weight = 1;
  private double decay;

  /** Tracks up to {@code slots} objects, in 24 bytes each. */
  public DemandTable(int slots, double halfLifeRequests) {
    int size = Math.max(1, slots / WAYS) * WAYS;
    hashes = new long[size];
    local = new double[size];
    site = new double[size];
    setHalfLife(halfLifeRequests);
  }

  public void setHalfLife(double requests) {
    decayPerRequest = Math.log(2) / Math.max(1, requests);
  }

  /** Counts one request from this node's own clients. */
  public void recordLocal(String key) {
    advance(1);
    int slot = claimSlot(key);
    local[slot] += weight;
    site[slot] += weight;
  }

  /** Counts requests that another node of the site saw. */
  public void recordOverheard(String key, int requests) {
    advance(requests);
    site[claimSlot(key)] += requests * weight;
  }

  public double localRate(String key) {
    int slot = find(hash(key));
    return slot < 0 ? 0 : local[slot] / weight;
  }

  public double siteRate(String key) {
    int slot = find(hash(key));
    return slot < 0 ? 0 : site[slot] / weight;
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

  private void advance(int requests) {
    // The cap keeps the weight finite whatever count a digest claims.
    double step = Math.min(100, requests * decayPerRequest);
    decay += step;
    weight *= Math.exp(step);
    if (weight > RESCALE_ABOVE) {
      for (int slot = 0; slot < site.length; slot++) {
        local[slot] /= weight;
        site[slot] /= weight;
      }
      weight = 1;
    }
  }

  private int claimSlot(String key) {
    long hash = hash(key);
    int found = find(hash);
    if (found >= 0) {
      return found;
    }
    int first = firstSlotOf(hash);
    int least = first;
    for (int slot = first + 1; slot < first + WAYS; slot++) {
      if (site[slot] < site[least]) {
        least = slot;
      }
    }
    hashes[least] = hash;
    local[least] = 0;
    site[least] = 0;
    return least;
  }

  private int find(long hash) {
    int first = firstSlotOf(hash);
    for (int slot = first; slot < first + WAYS; slot++) {
      if (hashes[slot] == hash) {
        return slot;
      }
    }
    return -1;
  }

  private int firstSlotOf(long hash) {
    return (int) ((hash >>> 1) % (hashes.length / WAYS)) * WAYS;
  }

  // String.hashCode has only 32 bits, and collides on ordinary URLs.
  private static long hash(String key) {
    long hash = key.length();
    for (int i = 0; i < key.length(); i++) {
      hash = (hash ^ key.charAt(i)) * 0x9E3779B97F4A7C15L;
      hash ^= hash >>> 32;
    }
    return hash;
  }
}
