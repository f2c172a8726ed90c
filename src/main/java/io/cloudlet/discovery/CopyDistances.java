package io.cloudlet.discovery;

/** How far away copies are, by the configured link costs and the peers' announcements. */
public record CopyDistances(Peers peers, AnnouncedHolders announced) {
  /** The mean cost of this node's links. */
  public double toPeers() {
    return peers.hasLinkCosts()
        ? peers.others().stream().mapToDouble(peers::costOf).average().orElse(1)
        : 1;
  }

  /** The cost of the link to the nearest other holder; the mean if none is known. */
  public double toNearestCopy(String url) {
    if (!peers.hasLinkCosts()) {
      return 1;
    }
    return peers.others().stream()
        .filter(announced.namesAsHolder(url))
        .mapToDouble(peers::costOf)
        .min()
        .orElseGet(this::toPeers);
  }
}
