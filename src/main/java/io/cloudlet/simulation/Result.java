package io.cloudlet.simulation;

import io.cloudlet.pricing.Prices;
import io.cloudlet.pricing.Tally;
import java.util.List;

/**
 * One replay, after its warm-up.
 *
 * @param units requests or bytes, by where they came from
 * @param served by each node to its peers, in the same unit
 */
public record Result(String policy, Prices prices, Tally units, List<Long> served) {
  /** The mean for each request or byte. */
  public double cost() {
    return prices.costOf(units, units).mean();
  }

  public double local() {
    return shareOf(units.local());
  }

  public double peer() {
    return shareOf(units.peer());
  }

  public double origin() {
    return shareOf(units.origin());
  }

  /** The mean rebate of the nodes in a range, for each request or byte of the site. */
  public double earnedByEach(int firstNode, int endNode) {
    return prices.rebate()
        * shareOf(served.subList(firstNode, endNode).stream().mapToLong(Long::longValue).sum())
        / (endNode - firstNode);
  }

  private double shareOf(long part) {
    return (double) part / Math.max(1, units.total());
  }
}
