package io.cloudlet.incentives.audit;

import java.util.HashMap;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;

/** Flags a node whose figure is far above the other nodes', several times in a row. */
final class OutlierDetector {
  private static final int IN_A_ROW = 3;

  private final double margin;
  private final Map<String, Double> latest = new HashMap<>();
  private final Map<String, Integer> streaks = new TreeMap<>();

  OutlierDetector(double margin) {
    this.margin = margin;
  }

  /**
   * Adds one round, and returns the figures of the flagged nodes. {@code figures} has only the
   * nodes for which this round had enough evidence.
   */
  Map<String, Double> round(Set<String> members, Map<String, Double> figures) {
    latest.putAll(figures);
    figures.forEach(
        (node, figure) -> {
          // A figure is compared with the others' median, since what all nodes share is due to the
          // workload.
          double[] others =
              members.stream()
                  .filter(other -> !other.equals(node))
                  .mapToDouble(other -> latest.getOrDefault(other, 0.0))
                  .sorted()
                  .toArray();
          boolean strays = others.length > 0 && figure - others[(others.length - 1) / 2] >= margin;
          streaks.put(node, strays ? streaks.getOrDefault(node, 0) + 1 : 0);
        });
    latest.keySet().retainAll(members);
    streaks.keySet().retainAll(members);
    Map<String, Double> flagged = new TreeMap<>(latest);
    flagged.keySet().removeIf(node -> streaks.getOrDefault(node, 0) < IN_A_ROW);
    return flagged;
  }

  void forget(String node) {
    latest.remove(node);
    streaks.remove(node);
  }
}
