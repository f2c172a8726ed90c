package io.cloudlet.audit;

import io.cloudlet.replacement.Copy;
import io.cloudlet.replacement.Role;
import io.cloudlet.replacement.SiteView;
import java.util.List;

/**
 * Part of a node's store, taken by the store and not by its policy.
 *
 * @param share of all its objects
 * @param room the same share of its free space
 * @param letGo one of the better primaries that it lately refused or evicted
 */
public record Sample(List<Held> held, double share, long room, Held letGo, double priceToPeers) {
  /** A copy without its name, and the demand for it. */
  public record Held(
      long size,
      long pricedUnits,
      Role role,
      double localRate,
      double siteRate,
      double popularity,
      double priceFromNearestCopy) {
    static Held of(Copy copy, SiteView site) {
      String key = copy.key();
      return new Held(
          copy.size(),
          copy.pricedUnits(),
          copy.role(),
          site.localRate(key),
          site.siteRate(key),
          site.popularity(key),
          site.priceFromNearestCopy(key));
    }

    Held withRatesTimes(double factor) {
      return new Held(
          size,
          pricedUnits,
          role,
          localRate * factor,
          siteRate * factor,
          popularity * factor,
          priceFromNearestCopy);
    }

    Copy named(String key) {
      return new Copy(key, size, pricedUnits, role);
    }
  }
}
