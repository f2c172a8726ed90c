package io.cloudlet.simulation;

import io.cloudlet.core.cost.DemandTable;
import io.cloudlet.replacement.Copy;
import io.cloudlet.replacement.Role;
import io.cloudlet.replacement.SiteView;
import java.util.Arrays;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * The simulated nodes' estimate of demand. Each node learns of the others' requests without delay.
 */
final class SimulatedDemand {
  private static final int MAX_TRACKED = 1 << 19;

  private final Scenario scenario;
  private final DemandTable table;
  private final double @Nullable [] tags;
  private final String[] keys;

  SimulatedDemand(Scenario scenario) {
    this.scenario = scenario;
    int objects = scenario.trace().objectCount();
    table = new DemandTable((int) Math.min(MAX_TRACKED, 3L * objects), scenario.nodes());
    tags = scenario.tagged() ? scenario.trace().popularity() : null;
    keys = IntStream.range(0, objects).mapToObj(Integer::toString).toArray(String[]::new);
  }

  String keyOf(int object) {
    return keys[object];
  }

  static int objectOf(String key) {
    return Integer.parseInt(key);
  }

  Copy copyOf(int object, Role role) {
    return new Copy(keys[object], scenario.spaceOf(object), scenario.unitsOf(object), role);
  }

  void requested(int node, int object, long copiesInSite) {
    if (tags == null) {
      table.setCopiesInSite(copiesInSite);
      table.recordLocal(node, keys[object]);
    }
  }

  double localRate(int node, String key) {
    return tags == null ? table.localRate(node, key) : tags[objectOf(key)] / scenario.nodes();
  }

  SiteView viewOf(int node, long capacity) {
    return new SiteView() {
      @Override
      public long capacity() {
        return capacity;
      }

      @Override
      public int members() {
        return scenario.nodes();
      }

      @Override
      public double downloadPrice() {
        return scenario.prices().download();
      }

      @Override
      public double rebatePrice() {
        return scenario.prices().rebate();
      }

      @Override
      public double localRate(String key) {
        return SimulatedDemand.this.localRate(node, key);
      }

      @Override
      public double siteRate(String key) {
        return tags == null ? table.siteRate(key) : tags[objectOf(key)];
      }

      @Override
      public double[] siteRates() {
        return tags == null
            ? table.siteRates()
            : Arrays.stream(tags).map(tag -> -tag).sorted().map(tag -> -tag).toArray();
      }

      @Override
      public double decay() {
        return table.decay();
      }
    };
  }
}
