package io.cloudlet.node;

import io.cloudlet.config.Settings;
import io.cloudlet.delivery.origin.Outages;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;

/** What the operator should put right, one line each. */
final class Warnings {
  private static final int SHORTEST_GOOD_SECRET = 16;

  private Warnings() {}

  static List<String> of(Node node) {
    Launch launch = node.launch();
    List<String> warnings = new ArrayList<>(node.purging().warnings());
    for (Outages.Outage outage : node.outages()) {
      warnings.add(
          "%s has been down since %s. %s"
              .formatted(
                  outage.origin(), outage.since().truncatedTo(ChronoUnit.SECONDS), outage.cause()));
    }
    node.diskSpace().warning().ifPresent(warnings::add);
    warnings.addAll(Timekeeping.warnings("origin", node.commons().originSkew().aheadOf()));
    warnings.addAll(node.vmStates().warnings());
    warnings.addAll(node.economy().warnings());
    if (launch.wiring() != null) {
      warnings.addAll(launch.wiring().tls().warnings());
    }
    if (launch.certificate() != null) {
      warnings.addAll(launch.certificate().warnings(node.commons().clock().wall().instant()));
    }
    if (launch.tokens() != null) {
      warnings.addAll(launch.tokens().warnings());
    }
    Settings.Clustering clustering = node.settings().clustering();
    if (clustering != null && clustering.secret().length() < SHORTEST_GOOD_SECRET) {
      warnings.add(
          "The cluster secret has fewer than "
              + SHORTEST_GOOD_SECRET
              + " characters, and can be guessed");
    }
    if (Set.copyOf(node.members()).size() < node.members().size()) {
      warnings.add("Two members have the same name, and so ignore each other's events");
    }
    if (node.events().isFailing()) {
      warnings.add("Events are not being sent, so placement sees only this node's demand");
    }
    return warnings;
  }
}
