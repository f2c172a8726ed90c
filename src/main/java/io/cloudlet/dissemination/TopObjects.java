package io.cloudlet.dissemination;

import io.cloudlet.cluster.events.DemandDigest;
import io.cloudlet.core.http.SliceManifest;
import io.cloudlet.store.ObjectKey;
import java.util.Comparator;
import java.util.List;
import java.util.stream.Stream;

/**
 * Tracks the keys of the site's most requested objects, because the demand table keeps counts but
 * no keys. Any thread may call it.
 */
public final class TopObjects {
  private static final int KEPT = 32;

  /** An object, and its share of the site's recent requests. */
  public record RankedObject(ObjectKey key, double share) {}

  private final SiteDemand demand;
  private volatile List<String> ids = List.of();

  public TopObjects(SiteDemand demand) {
    this.demand = demand;
  }

  /**
   * Updates the ranking from any node's digest. Call it after {@link SiteDemand} has counted that
   * digest.
   */
  public synchronized void heard(DemandDigest digest) {
    ids =
        ranked(Stream.concat(ids.stream(), digest.requests().keySet().stream()).distinct())
            .map(ranked -> ranked.key().id())
            .toList();
  }

  public List<RankedObject> top(int count) {
    return ranked(ids.stream()).limit(count).toList();
  }

  private Stream<RankedObject> ranked(Stream<String> candidates) {
    return candidates
        .map(id -> new RankedObject(ObjectKey.ofId(id), demand.shareOf(id)))
        .filter(
            ranked ->
                !SliceManifest.namesASlice(ranked.key().url())
                    && !ranked.key().url().startsWith("vm:"))
        .sorted(Comparator.comparingDouble(ranked -> -ranked.share()))
        .limit(KEPT);
  }
}
