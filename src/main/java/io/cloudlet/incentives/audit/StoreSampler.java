package io.cloudlet.audit;

import io.cloudlet.replacement.Copy;
import io.cloudlet.replacement.SiteView;
import java.util.ArrayDeque;
import java.util.Comparator;
import java.util.Deque;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Keeps note of what this node's policy lets go, and takes samples of what it keeps. */
public final class Sampler {
  static final int MOST_HELD = 400;
  private static final int MOST_NOTED = 256;
  private static final int FEWEST_NOTED = 20;
  private static final double QUANTILE = 0.9;

  private record Noted(Sample.Held copy, double decay) {}

  private final SiteView site;
  private final Deque<Noted> noted = new ArrayDeque<>();

  public Sampler(SiteView site) {
    this.site = site;
  }

  public void letGo(Copy copy) {
    Noted next = new Noted(Sample.Held.of(copy, site), site.decay());
    synchronized (noted) {
      if (noted.size() == MOST_NOTED) {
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
  public @Nullable Sample take(Stream<Copy> copies, long count, long room) {
    List<Noted> recent;
    synchronized (noted) {
      if (noted.size() < FEWEST_NOTED) {
        return null;
      }
      recent = List.copyOf(noted);
      noted.clear();
    }
    double decay = site.decay();
    List<Sample.Held> worstFirst =
        recent.stream()
            .map(each -> each.copy().withRatesTimes(Math.exp(each.decay() - decay)))
            .sorted(
                Comparator.comparingDouble(
                    copy -> copy.popularity() * copy.pricedUnits() / copy.size()))
            .toList();
    List<Sample.Held> held =
        copies.limit(MOST_HELD).map(copy -> Sample.Held.of(copy, site)).toList();
    double share = held.size() < MOST_HELD ? 1 : Math.min(1, (double) held.size() / count);
    return new Sample(
        held,
        share,
        (long) (room * share),
        worstFirst.get((int) (QUANTILE * worstFirst.size())),
        site.priceToPeers());
  }
}
