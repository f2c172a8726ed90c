package io.cloudlet.simulation;

import java.util.Random;

/** Ways to lay out devices that stand still. */
public enum Topology {
  /** Each hears all others. */
  FULL,
  LINE,
  RING,
  /** Rows of a square; each hears up to four others. */
  GRID,
  /** Scattered over a square, with a radio range that covers six others on average. */
  SCATTERED;

  private static final double NEIGHBOURS_IN_RANGE = 6;

  /** The devices are cut into runs of about equal length, each laid out by itself. */
  public RadioLinks of(int nodes, int partitions, long seed) {
    Random random = new Random(seed);
    double[] places = random.doubles(2L * nodes).toArray();
    RadioLinks links = new RadioLinks(nodes);
    for (int partition = 0; partition < partitions; partition++) {
      int first = partition * nodes / partitions;
      int count = (partition + 1) * nodes / partitions - first;
      for (int one = 0; one < count; one++) {
        for (int other = one + 1; other < count; other++) {
          double distance =
              Math.hypot(
                  places[2 * one] - places[2 * other], places[2 * one + 1] - places[2 * other + 1]);
          if (joins(one, other, count, distance)) {
            links.join(first + one, first + other);
          }
        }
      }
    }
    return links;
  }

  private boolean joins(int one, int later, int count, double distance) {
    int side = (int) Math.ceil(Math.sqrt(count));
    return switch (this) {
      case FULL -> true;
      case LINE -> later == one + 1;
      case RING -> later == one + 1 || later - one == count - 1;
      case GRID -> (later == one + 1 && later % side != 0) || later == one + side;
      case SCATTERED -> Math.PI * distance * distance * count <= NEIGHBOURS_IN_RANGE;
    };
  }
}
