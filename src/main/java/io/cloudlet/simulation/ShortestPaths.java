package io.cloudlet.simulation;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.stream.IntStream;

/** The shortest paths from one device to all others in its partition. */
final class ShortestPaths {
  static final int NEVER = Integer.MAX_VALUE;

  private final int[] hops;
  private final int[] towardsHere;
  private final int[] searched;

  ShortestPaths(RadioLinks links, int here, int hopLimit) {
    hops = new int[links.nodes()];
    towardsHere = new int[links.nodes()];
    Arrays.fill(hops, NEVER);
    hops[here] = 0;
    List<Integer> found = new ArrayList<>(List.of(here));
    for (int next = 0; next < found.size() && found.size() < hops.length; next++) {
      int node = found.get(next);
      for (int neighbour : links.neighboursOf(node)) {
        if (hops[neighbour] == NEVER) {
          hops[neighbour] = hops[node] + 1;
          towardsHere[neighbour] = node;
          found.add(neighbour);
        }
      }
    }
    searched =
        found.stream().filter(node -> hops[node] <= hopLimit).mapToInt(node -> node).toArray();
  }

  int hopsTo(int node) {
    return hops[node];
  }

  /** The devices within the hop limit, nearest first, starting with this one. */
  int[] searched() {
    return searched;
  }

  /** The path from a device of the partition to this one, both included. */
  int[] pathFrom(int node) {
    return IntStream.iterate(node, step -> towardsHere[step]).limit(hops[node] + 1L).toArray();
  }
}
