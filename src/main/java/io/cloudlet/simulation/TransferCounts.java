package io.cloudlet.simulation;

import io.cloudlet.core.cost.Tally;
import java.util.Arrays;

/** Counts a replay's transfers, once its warm-up is over. */
final class TransferCounts {
  private final Scenario scenario;
  private final double[] earned;
  private boolean counting;
  private long local;
  private long peer;
  private long origin;
  private long handedOver;
  private long hops;
  private double earnedByRelays;

  TransferCounts(Scenario scenario) {
    this.scenario = scenario;
    earned = new double[scenario.nodes()];
  }

  void startCounting() {
    counting = true;
  }

  private long unitsOf(int object) {
    return counting ? scenario.unitsOf(object) : 0;
  }

  /**
   * Counts one transfer. {@code server} is the node itself, a peer in direct reach, or {@link
   * SimulatedSite#ORIGIN}.
   */
  void served(int node, int server, int object) {
    long units = unitsOf(object);
    if (server == node) {
      local += units;
    } else if (server == SimulatedSite.ORIGIN) {
      origin += units;
    } else {
      peer += units;
      hops += units;
      earned[server] += units * scenario.prices().rebate();
    }
  }

  /** Counts a transfer along a path from the server to the requesting node. */
  void relayed(int[] path, int object) {
    long units = unitsOf(object);
    int relays = path.length - 2;
    double rebate = units * scenario.priceOver(relays + 1);
    double forRelays = relays == 0 ? 0 : rebate * scenario.radio().relayShare();
    peer += units;
    hops += units * (relays + 1);
    earned[path[0]] += rebate - forRelays;
    earnedByRelays += forRelays;
    for (int place = 1; place <= relays; place++) {
      earned[path[place]] += forRelays / relays;
    }
  }

  void handedOver(int object) {
    handedOver += unitsOf(object);
  }

  SimulationResult resultOf(String policy) {
    return new SimulationResult(
        policy,
        scenario.prices(),
        new Tally(local, peer, origin),
        Arrays.stream(earned).boxed().toList(),
        earnedByRelays,
        (double) hops / Math.max(1, peer),
        handedOver);
  }
}
