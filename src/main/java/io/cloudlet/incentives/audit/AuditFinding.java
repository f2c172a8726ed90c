package io.cloudlet.audit;

/**
 * A node that strays.
 *
 * @param kind {@code holdings} or {@code service}
 * @param share of its space, or of its peers' requests
 */
public record Flag(String node, String kind, double share, String detail) {
  static Flag ofHoldings(String node, double share, String policy) {
    return new Flag(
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

  static Flag ofService(String node, double share) {
    return new Flag(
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
