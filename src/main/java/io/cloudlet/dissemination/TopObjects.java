package io.cloudlet.dissemination;

import io.cloudlet.events.DemandDigest;
import io.cloudlet.freshness.Outline;
import io.cloudlet.store.ObjectKey;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;

/** The site's most wanted objects. The demand table has their counts, but not their names. */
public final class Leaders {
  private static final int KEPT = 32;

  /** An object, and its share of the site's recent requests. */
  public record Leader(ObjectKey key, double share) {}

  private final SiteDemand demand;
  private volatile List<String> ids = List.of();

  public Leaders(SiteDemand demand) {
    this.demand = demand;
  }

  /** Takes any node's digest, after the demand has. */
  public synchronized void heard(DemandDigest digest) {
    ids =
        ranked(Stream.concat(ids.stream(), digest.requests().keySet().stream()).distinct())
            .map(leader -> leader.key().id())
            .toList();
  }

  public List<Leader> top(int count) {
    return ranked(ids.stream()).limit(count).toList();
  }

  private Stream<Leader> ranked(Stream<String> candidates) {
    return candidates
        .map(id -> new Leader(ObjectKey.ofId(id), demand.shareOf(id)))
        .filter(
            leader ->
                !Outline.namesASlice(leader.key().url()) && !leader.key().url().startsWith("vm:"))
        .sorted(Comparator.comparingDouble(leader -> -leader.share()))
        .limit(KEPT);
  }
}
