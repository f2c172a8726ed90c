package io.cloudlet.simulation;

import io.cloudlet.core.cost.Prices;
import io.cloudlet.core.cost.Tally;
import java.util.List;

/**
 * One replay, after its warm-up.
 *
 * @param units requests or bytes, by where they came from; an adoption counts as a miss
 * @param earned the rebates of each node
 * @param hops the mean length of a peer's transfer
 */
public record SimulationResult(
    String policy,
    Prices prices,
    Tally units,
    List<Double> earned,
    double earnedByRelays,
    double hops,
    long unitsHandedOver) {
  /** The mean for each request or byte. */
  public double cost() {
    return shareOf(earnedBy(0, earned.size()) + units.origin() * prices.download());
  }

  public double local() {
    return shareOf((double) units.local());
  }

  public double peer() {
    return shareOf((double) units.peer());
  }

  public double origin() {
    return shareOf((double) units.origin());
  }

  /** Moves between nodes, for each request or byte. They serve no client, and earn no rebate. */
  public double handedOver() {
    return shareOf((double) unitsHandedOver);
  }

  /** The part of {@link #cost} that went to relays. */
  public double relays() {
    return shareOf(earnedByRelays);
  }

  /** The mean rebate of the nodes in a range, for each request or byte of the site. */
  public double earnedByEach(int firstNode, int endNode) {
    return shareOf(earnedBy(firstNode, endNode)) / (endNode - firstNode);
  }

  private double earnedBy(int firstNode, int endNode) {
    return earned.subList(firstNode, endNode).stream().mapToDouble(Double::doubleValue).sum();
  }

  private double shareOf(double part) {
    return part / Math.max(1, units.total());
  }
}
