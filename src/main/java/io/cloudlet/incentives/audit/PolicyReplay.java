package io.cloudlet.incentives.audit;

import static java.util.Objects.requireNonNull;

import io.cloudlet.replacement.Admission;
import io.cloudlet.replacement.ReplacementPolicy;
import io.cloudlet.replacement.SiteView;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;
import java.util.function.Supplier;
import java.util.stream.IntStream;

/**
 * Offers a node's sample to a fresh instance of the site's policy, to measure how much of it that
 * policy would replace.
 */
final class PolicyReplay implements SiteView {
  // A copy that the node dropped counts at half its demand, so that close decisions do not count
  // against the node.
  private static final double BENEFIT_OF_THE_DOUBT = 0.5;
  private static final int MAX_OFFERS = 4096;

  private final StoreSample sample;
  private final SiteView site;
  private final Supplier<double[]> siteRates;
  private final long capacity;
  private final Map<String, StoreSample.SampledCopy> byKey = new HashMap<>();

  private PolicyReplay(
      StoreSample sample, SiteView site, Supplier<double[]> siteRates, long capacity) {
    this.sample = sample;
    this.site = site;
    this.siteRates = siteRates;
    this.capacity = capacity;
  }

  /** The share of the node's space that the site's policy would fill with other copies. */
  static double strayShare(
      StoreSample sample,
      Function<SiteView, ReplacementPolicy> policy,
      SiteView site,
      Supplier<double[]> siteRates) {
    long capacity =
        sample.room() + sample.held().stream().mapToLong(StoreSample.SampledCopy::size).sum();
    if (capacity < sample.letGo().size()
        || new PolicyReplay(sample, site, siteRates, sample.letGo().size())
            .admitsAnything(policy)) {
      return 0;
    }
    return Math.min(
        1,
        (double) new PolicyReplay(sample, site, siteRates, capacity).strayBytes(policy) / capacity);
  }

  // A policy that admits anything, such as lru, has no preference that a node could deviate from.
  private boolean admitsAnything(Function<SiteView, ReplacementPolicy> factory) {
    ReplacementPolicy policy = factory.apply(this);
    offer(policy, "wanted", sample.letGo());
    return offer(policy, "unwanted", sample.letGo().withRatesTimes(1e-6)).admitted();
  }

  private long strayBytes(Function<SiteView, ReplacementPolicy> factory) {
    ReplacementPolicy policy = factory.apply(this);
    Set<String> dropped = new HashSet<>();
    List<StoreSample.SampledCopy> held =
        sample.held().stream()
            .sorted(
                Comparator.comparing(StoreSample.SampledCopy::role)
                    .thenComparing(copy -> -copy.popularity()))
            .toList();
    for (int i = 0; i < held.size(); i++) {
      Admission admission = offer(policy, "held " + i, held.get(i));
      dropped.addAll(admission.admitted() ? admission.victims() : List.of("held " + i));
    }
    StoreSample.SampledCopy rival = sample.letGo().withRatesTimes(BENEFIT_OF_THE_DOUBT);
    long rivals = 0;
    while (rivals < MAX_OFFERS) {
      Admission admission = offer(policy, "rival " + rivals, rival);
      if (!admission.admitted()
          || admission.victims().stream().anyMatch(key -> key.startsWith("rival"))) {
        break;
      }
      dropped.addAll(admission.victims());
      rivals++;
    }
    return Math.max(
        rivals * rival.size(), dropped.stream().mapToLong(key -> heldAs(key).size()).sum());
  }

  private Admission offer(ReplacementPolicy policy, String key, StoreSample.SampledCopy copy) {
    byKey.put(key, copy);
    return policy.admit(copy.named(key));
  }

  private StoreSample.SampledCopy heldAs(String key) {
    return requireNonNull(byKey.get(key));
  }

  @Override
  public long capacity() {
    return capacity;
  }

  @Override
  public int members() {
    return site.members();
  }

  @Override
  public double downloadPrice() {
    return site.downloadPrice();
  }

  @Override
  public double rebatePrice() {
    return site.rebatePrice();
  }

  @Override
  public double priceFromNearestCopy(String key) {
    return heldAs(key).priceFromNearestCopy();
  }

  @Override
  public double priceToPeers() {
    return sample.priceToPeers();
  }

  @Override
  public double localRate(String key) {
    return heldAs(key).localRate();
  }

  @Override
  public double siteRate(String key) {
    return heldAs(key).siteRate();
  }

  @Override
  public double popularity(String key) {
    return heldAs(key).popularity();
  }

  /** The site's rates, sampled at the same fraction as the node's store. */
  @Override
  public double[] siteRates() {
    double[] all = siteRates.get();
    return IntStream.range(0, (int) (all.length * sample.share()))
        .mapToDouble(i -> all[Math.min(all.length - 1, (int) ((i + 0.5) / sample.share()))])
        .toArray();
  }

  @Override
  public double decay() {
    return 0;
  }
}
