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
import java.util.stream.Collectors;

/** What the site's auditor concludes from round to round. */
final class AuditFindings {
  private static final double HOLDINGS_MARGIN = 0.25;
  private static final double SERVICE_MARGIN = 0.8;
  private static final int MIN_REQUESTS = 50;

  private final OutlierDetector holdings = new OutlierDetector(HOLDINGS_MARGIN);
  private final OutlierDetector service = new OutlierDetector(SERVICE_MARGIN);
  private final Map<String, Peers.AnswerCounts> answers = new HashMap<>();
  private Set<Member> known = Set.of();

  /** The policy that most members run; in a tie, the first of ours that has an opinion. */
  static String policyOfTheSite(Collection<String> policies) {
    return Collections.min(
        policies,
        Comparator.<String>comparingInt(policy -> -Collections.frequency(policies, policy))
            .thenComparing(policy -> !policy.matches("(benefit|split)( .*)?"))
            .thenComparing(Comparator.naturalOrder()));
  }

  /** {@code heard} has each node's count of its peers' answers. */
  List<AuditFinding> round(
      Set<Member> members,
      String policy,
      Map<String, Double> strayShares,
      List<Map<String, Peers.AnswerCounts>> heard) {
    // A node that has restarted may have been put right.
    known.stream()
        .filter(member -> !members.contains(member))
        .map(Member::name)
        .forEach(
            name -> {
              holdings.forget(name);
              service.forget(name);
              answers.remove(name);
            });
    known = members;
    Set<String> names = members.stream().map(Member::name).collect(Collectors.toSet());
    heard.forEach(
        byPeer ->
            byPeer.forEach((peer, more) -> answers.merge(peer, more, Peers.AnswerCounts::plus)));
    answers.keySet().retainAll(names);
    Map<String, Double> declined = new HashMap<>();
    answers.forEach(
        (peer, all) -> {
          if (all.asked() >= MIN_REQUESTS) {
            declined.put(peer, (double) all.declined() / all.asked());
          }
        });
    answers.keySet().removeAll(declined.keySet());
    List<AuditFinding> flags = new ArrayList<>();
    holdings
        .round(names, strayShares)
        .forEach((node, share) -> flags.add(AuditFinding.ofHoldings(node, share, policy)));
    service
        .round(names, declined)
        .forEach((node, share) -> flags.add(AuditFinding.ofService(node, share)));
    return flags;
  }
}
