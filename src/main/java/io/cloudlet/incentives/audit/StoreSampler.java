package io.cloudlet.incentives.audit;

import io.cloudlet.replacement.Copy;
import io.cloudlet.replacement.SiteView;
import java.util.ArrayDeque;
import java.util.Comparator;
import java.util.Deque;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Keeps note of what this node's policy lets go, and takes samples of what it keeps. */
public final class StoreSampler {
  static final int MAX_HELD = 400;
  private static final int MAX_NOTED = 256;
  private static final int MIN_NOTED = 20;
  private static final double QUANTILE = 0.9;

  private record DroppedCopy(StoreSample.SampledCopy copy, double decay) {}

  private final SiteView site;
  private final Deque<DroppedCopy> noted = new ArrayDeque<>();

  public StoreSampler(SiteView site) {
    this.site = site;
  }

  public void letGo(Copy copy) {
    DroppedCopy next = new DroppedCopy(StoreSample.SampledCopy.of(copy, site), site.decay());
    synchronized (noted) {
      if (noted.size() == MAX_NOTED) {
        noted.remove();
      }
      noted.add(next);
    }
  }

  /**
   * Null until enough has been let go since the last sample: a node with room for all has no choice
   * to answer for.
   *
   * @param copies in an order that has nothing to do with their worth
   */
  public @Nullable StoreSample take(Stream<Copy> copies, long count, long room) {
    List<DroppedCopy> recent;
    synchronized (noted) {
      if (noted.size() < MIN_NOTED) {
        return null;
      }
      recent = List.copyOf(noted);
      noted.clear();
    }
    double decay = site.decay();
    List<StoreSample.SampledCopy> worstFirst =
        recent.stream()
            .map(each -> each.copy().withRatesTimes(Math.exp(each.decay() - decay)))
            .sorted(
                Comparator.comparingDouble(
                    copy -> copy.popularity() * copy.pricedUnits() / copy.size()))
            .toList();
    List<StoreSample.SampledCopy> held =
        copies.limit(MAX_HELD).map(copy -> StoreSample.SampledCopy.of(copy, site)).toList();
    double share = held.size() < MAX_HELD ? 1 : Math.min(1, (double) held.size() / count);
    return new StoreSample(
        held,
        share,
        (long) (room * share),
        worstFirst.get((int) (QUANTILE * worstFirst.size())),
        site.priceToPeers());
  }
}
