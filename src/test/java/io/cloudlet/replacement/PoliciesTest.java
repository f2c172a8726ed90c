package io.cloudlet.replacement;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.stream.IntStream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PoliciesTest {
  /** Rates that the test sets. */
  private static final class Site implements SiteView {
    final Map<String, Double> local = new HashMap<>();
    final Map<String, Double> all = new HashMap<>();
    final long capacity;
    final Map<String, Double> distances = new HashMap<>();
    final Map<String, Double> tags = new HashMap<>();
    double decay;

    Site(long capacity) {
      this.capacity = capacity;
    }

    @Override
    public long capacity() {
      return capacity;
    }

    @Override
    public int members() {
      return 8;
    }

    @Override
    public double downloadPrice() {
      return 1;
    }

    @Override
    public double rebatePrice() {
      return 0.1;
    }

    @Override
    public double localRate(String key) {
      return local.getOrDefault(key, 0.0);
    }

    @Override
    public double siteRate(String key) {
      return all.getOrDefault(key, 0.0);
    }

    @Override
    public double[] siteRates() {
      return all.values().stream()
          .sorted(Comparator.reverseOrder())
          .mapToDouble(rate -> rate)
          .toArray();
    }

    @Override
    public double decay() {
      return decay;
    }

    @Override
    public double priceFromNearestCopy(String key) {
      return rebatePrice() * distances.getOrDefault(key, 1.0);
    }

    @Override
    public double popularity(String key) {
      return tags.getOrDefault(key, siteRate(key));
    }

    Copy copy(String key, Role role, double localRate, double siteRate) {
      local.put(key, localRate);
      all.put(key, siteRate);
      return new Copy(key, 1, 1, role);
    }
  }

  private final Site site = new Site(2);

  private static ReplacementPolicy policy(String name, Map<String, String> options, Site site) {
    return Policies.available(List.of()).get(name).configure(options).apply(site);
  }

  private static Admission evicting(String... victims) {
    return Admission.evicting(List.of(victims));
  }

  @Test
  void lruEvictsWhatWasAskedForLongestAgo() {
    ReplacementPolicy lru = policy("lru", Map.of(), site);
    lru.admit(site.copy("a", Role.PRIMARY, 1, 1));
    lru.admit(site.copy("b", Role.PRIMARY, 9, 9));
    lru.requested("a");
    assertThat(lru.admit(site.copy("c", Role.SECONDARY, 1, 1))).isEqualTo(evicting("b"));
  }

  @Test
  void benefitPrefersTheOnlyCopyToAPopularDuplicate() {
    ReplacementPolicy benefit = policy("benefit", Map.of(), site);
    assertThat(benefit.admit(site.copy("worth 0.8", Role.SECONDARY, 8, 64))).isEqualTo(evicting());
    assertThat(benefit.admit(site.copy("worth 1.9", Role.PRIMARY, 1, 2))).isEqualTo(evicting());
    assertThat(benefit.admit(site.copy("worth 0.5", Role.SECONDARY, 5, 99)))
        .isEqualTo(Admission.REFUSED);
    assertThat(benefit.admit(site.copy("worth 1.0", Role.PRIMARY, 1, 1)))
        .isEqualTo(evicting("worth 0.8"));
    benefit.roleChanged("worth 1.9", Role.SECONDARY);
    assertThat(benefit.admit(site.copy("worth 0.5", Role.SECONDARY, 5, 99)))
        .isEqualTo(evicting("worth 1.9"));
  }

  @Test
  void benefitKeepsWhatOnlyOtherNodesAskFor() {
    ReplacementPolicy benefit = policy("benefit", Map.of(), site);
    benefit.admit(site.copy("theirs", Role.PRIMARY, 1, 1));
    benefit.admit(site.copy("ours", Role.PRIMARY, 2, 2));
    site.all.put("theirs", 50.0);
    benefit.overheard("theirs");
    assertThat(benefit.admit(site.copy("new", Role.PRIMARY, 3, 3))).isEqualTo(evicting("ours"));
  }

  @Test
  void benefitDuplicatesWhatIsFarAway() {
    ReplacementPolicy benefit = policy("benefit", Map.of(), site);
    site.distances.put("far", 5.0);
    benefit.admit(site.copy("far", Role.SECONDARY, 1, 9));
    benefit.admit(site.copy("near", Role.SECONDARY, 2, 9));

    assertThat(benefit.admit(site.copy("new", Role.SECONDARY, 3, 9))).isEqualTo(evicting("near"));
  }

  @Test
  void aFullNodeHandsOverItsNextVictimButDoesNotTakeItBack() {
    Site view = new Site(4);
    SharingPolicy benefit = (SharingPolicy) policy("benefit", Map.of(), view);
    Sharing sharing = new Sharing(benefit, view);
    Copy least = view.copy("1", Role.PRIMARY, 1, 1);
    benefit.admit(least);
    assertThat(sharing.floor()).isZero();
    assertThat(sharing.toHandOver(0)).isEmpty();

    IntStream.rangeClosed(2, 4)
        .forEach(rate -> benefit.admit(view.copy("" + rate, Role.PRIMARY, rate, rate)));
    assertThat(sharing.toHandOver(0.6)).isEmpty();
    assertThat(sharing.toHandOver(0.4)).containsExactly(least);

    benefit.removed("1");
    assertThat(sharing.toHandOver(0)).isEmpty();
    assertThat(sharing.floor()).isCloseTo(2, within(1e-9));
    assertThat(sharing.takesOver(least)).isFalse();
    assertThat(sharing.adopts(view.copy("twice", Role.PRIMARY, 0, 2), 0)).isFalse();
    assertThat(sharing.adopts(view.copy("thrice", Role.PRIMARY, 0, 3), 0)).isTrue();
  }

  @Test
  void splitKeepsATaggedObjectWhileRatesFade() {
    ReplacementPolicy split = policy("split", Map.of("lambda", "0"), site);
    site.tags.put("tagged", 5.0);
    split.admit(site.copy("tagged", Role.PRIMARY, 1, 1));
    site.decay = 10;
    split.admit(site.copy("recent", Role.PRIMARY, 1, 1));

    assertThat(split.admit(site.copy("new", Role.PRIMARY, 2, 2))).isEqualTo(evicting("recent"));
  }

  @Test
  void splitLetsDuplicatesCompeteOnlyInTheirSegment() {
    ReplacementPolicy split = policy("split", Map.of("lambda", "0.5"), site);
    assertThat(split.admit(site.copy("unique", Role.PRIMARY, 1, 1))).isEqualTo(evicting());
    assertThat(split.admit(site.copy("duplicate", Role.SECONDARY, 1, 10))).isEqualTo(evicting());
    assertThat(split.admit(site.copy("lesser duplicate", Role.SECONDARY, 1, 5)))
        .isEqualTo(Admission.REFUSED);
    assertThat(split.admit(site.copy("better duplicate", Role.SECONDARY, 1, 20)))
        .isEqualTo(evicting("duplicate"));
    assertThat(split.admit(site.copy("better unique", Role.PRIMARY, 1, 2)))
        .isEqualTo(evicting("unique"));
  }

  @ParameterizedTest
  @CsvSource({
    "0.1, 0.036, 0.4660",
    "0.3, 0.164, 0.5385",
    "0.5, 0.352, 0.5952",
    "0.7, 0.596, 0.6369"
  })
  void theSplitModelFindsTheBestLambda(double rebate, double lambda, double cost) {
    SplitModel model =
        new SplitModel(
            IntStream.rangeClosed(1, 20_000).mapToDouble(rank -> Math.pow(rank, -0.8)).toArray(),
            8,
            250,
            1,
            rebate);
    assertThat(model.bestLambda()).isCloseTo(lambda, within(0.005));
    assertThat(model.cost(lambda)).isCloseTo(cost, within(0.0002));
  }

  @Property(seed = "3", tries = 200)
  void everyPolicyKeepsItsContract(
      @ForAll long seed, @ForAll @IntRange(min = 1, max = 300) int capacity) {
    for (String name : List.of("lru", "benefit", "split")) {
      Random random = new Random(seed);
      Site view = new Site(capacity);
      ReplacementPolicy policy = policy(name, Map.of(), view);
      Map<String, Long> held = new HashMap<>();
      for (int step = 0; step < 400; step++) {
        String key = "k" + random.nextInt(60);
        Role role = random.nextBoolean() ? Role.PRIMARY : Role.SECONDARY;
        view.local.merge(key, 1.0, Double::sum);
        view.all.merge(key, 1.0 + random.nextInt(3), Double::sum);
        policy.requested(key);
        if (random.nextInt(10) == 0) {
          policy.removed(key);
          held.remove(key);
        } else if (held.containsKey(key)) {
          policy.roleChanged(key, role);
        } else {
          long size = 1L + random.nextInt(40);
          Admission admission = policy.admit(new Copy(key, size, random.nextInt(40), role));
          assertThat(admission.victims())
              .allSatisfy(victim -> assertThat(held.remove(victim)).isNotNull());
          if (admission.admitted()) {
            held.put(key, size);
          } else {
            assertThat(admission.victims()).isEmpty();
          }
        }
        assertThat(held.values().stream().mapToLong(size -> size).sum())
            .as(name)
            .isLessThanOrEqualTo(capacity);
      }
    }
  }
}
