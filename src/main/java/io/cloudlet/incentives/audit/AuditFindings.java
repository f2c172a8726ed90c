package io.cloudlet.incentives.audit;

import io.cloudlet.cluster.Member;
import io.cloudlet.discovery.Peers;
import java.util.ArrayList;
import java.util.Collection;
import java.util.Collections;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import java.util.stream.Collectors;

/**
 * Turns each round's evidence into findings, and keeps the history that this needs. Only the thread
 * of the audit rounds may use it.
 */
final class AuditFindings {
  private static final double HOLDINGS_MARGIN = 0.25;
  private static final double SERVICE_MARGIN = 0.8;
  private static final int MIN_REQUESTS = 50;

  private final OutlierDetector holdings = new OutlierDetector(HOLDINGS_MARGIN);
  private final OutlierDetector service = new OutlierDetector(SERVICE_MARGIN);
  private final Map<String, Peers.ResponseCounts> responseCounts = new HashMap<>();
  private Set<Member> known = Set.of();

  /**
   * The policy that most members run. In a tie, {@code benefit} and {@code split} come first, since
   * they rank copies by value.
   */
  static String policyOfTheSite(Collection<String> policies) {
    return Collections.min(
        policies,
        Comparator.<String>comparingInt(policy -> -Collections.frequency(policies, policy))
            .thenComparing(policy -> !policy.matches("(benefit|split)( .*)?"))
            .thenComparing(Comparator.naturalOrder()));
  }

  /**
   * Adds a round's evidence, and returns the current findings. {@code reports} has each node's
   * counts of its peers' responses.
   */
  List<AuditFinding> round(
      Set<Member> members,
      String policy,
      Map<String, Double> strayShares,
      List<Map<String, Peers.ResponseCounts>> reports) {
    // A node that has restarted may have been fixed, so its history is dropped.
    known.stream()
        .filter(member -> !members.contains(member))
        .map(Member::name)
        .forEach(
            name -> {
              holdings.forget(name);
              service.forget(name);
              responseCounts.remove(name);
            });
    known = members;
    Set<String> names = members.stream().map(Member::name).collect(Collectors.toSet());
    reports.forEach(
        byPeer ->
            byPeer.forEach(
                (peer, more) -> responseCounts.merge(peer, more, Peers.ResponseCounts::plus)));
    responseCounts.keySet().retainAll(names);
    Map<String, Double> declined = new HashMap<>();
    responseCounts.forEach(
        (peer, all) -> {
          if (all.asked() >= MIN_REQUESTS) {
            declined.put(peer, (double) all.declined() / all.asked());
          }
        });
    responseCounts.keySet().removeAll(declined.keySet());
    List<AuditFinding> findings = new ArrayList<>();
    holdings
        .round(names, strayShares)
        .forEach((node, share) -> findings.add(AuditFinding.ofHoldings(node, share, policy)));
    service
        .round(names, declined)
        .forEach((node, share) -> findings.add(AuditFinding.ofService(node, share)));
    return findings;
  }

  /** Flags a node whose figure is far above the other nodes', several times in a row. */
  private static final class OutlierDetector {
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
            // A figure is compared with the others' median, since what all nodes share is due to
            // the
            // workload.
            double[] others =
                members.stream()
                    .filter(other -> !other.equals(node))
                    .mapToDouble(other -> latest.getOrDefault(other, 0.0))
                    .sorted()
                    .toArray();
            boolean strays =
                others.length > 0 && figure - others[(others.length - 1) / 2] >= margin;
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
}
