package io.cloudlet.incentives.audit;

import io.cloudlet.replacement.Copy;
import io.cloudlet.replacement.Role;
import io.cloudlet.replacement.SiteView;
import java.util.List;

/**
 * A sample of a node's store for the audit. The store takes it, so the policy cannot bias it.
 *
 * @param share the fraction of the node's objects that the sample holds
 * @param room the same fraction of its free space
 * @param letGo one of the more valuable primaries that it recently refused or evicted
 */
public record StoreSample(
    List<SampledCopy> held, double share, long room, SampledCopy letGo, double priceToPeers) {
  /** A copy without its key, and the demand for it. */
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
