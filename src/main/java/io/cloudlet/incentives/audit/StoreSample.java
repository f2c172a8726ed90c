package io.cloudlet.incentives.audit;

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
public record StoreSample(
    List<SampledCopy> held, double share, long room, SampledCopy letGo, double priceToPeers) {
  /** A copy without its name, and the demand for it. */
  public record SampledCopy(
      long size,
      long pricedUnits,
      Role role,
      double localRate,
      double siteRate,
      double popularity,
      double priceFromNearestCopy) {
    static SampledCopy of(Copy copy, SiteView site) {
      String key = copy.key();
      return new SampledCopy(
          copy.size(),
          copy.pricedUnits(),
          copy.role(),
          site.localRate(key),
          site.siteRate(key),
          site.popularity(key),
          site.priceFromNearestCopy(key));
    }

    SampledCopy withRatesTimes(double factor) {
      return new SampledCopy(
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
