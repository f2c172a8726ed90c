package io.cloudlet.simulation;

import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import java.util.stream.Stream;

/** Which devices hear each other directly, at one moment. */
public final class RadioLinks {
  private final List<Set<Integer>> neighbours;

  public RadioLinks(int nodes) {
    neighbours = Stream.<Set<Integer>>generate(TreeSet::new).limit(nodes).toList();
  }

  public void join(int one, int other) {
    if (one != other) {
      neighbours.get(one).add(other);
      neighbours.get(other).add(one);
    }
  }

  int nodes() {
    return neighbours.size();
  }

  Set<Integer> neighboursOf(int node) {
    return neighbours.get(node);
  }
}
