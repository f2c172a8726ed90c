package io.cloudlet.incentives.audit;

import org.eclipse.microprofile.openapi.annotations.media.Schema;

/**
 * A node that deviates from the site's policy, or declines too many of its peers' requests.
 *
 * @param kind {@code holdings} or {@code service}
 * @param share of its space, or of its peers' requests
 */
@Schema(name = "Flag")
public record AuditFinding(String node, String kind, double share, String detail) {
  static AuditFinding ofHoldings(String node, double share, String policy) {
    return new AuditFinding(
        node,
        "holdings",
        share,
        "Node "
            + node
            + " strays from the site's policy: "
            + policy
            + " would put "
            + Math.round(100 * share)
            + "% of its space to better use");
  }

  static AuditFinding ofService(String node, double share) {
    return new AuditFinding(
        node,
        "service",
        share,
        "Node "
            + node
            + " declines "
            + Math.round(100 * share)
            + "% of its peers' requests for what it holds");
  }
}
