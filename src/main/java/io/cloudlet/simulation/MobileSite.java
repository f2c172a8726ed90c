package io.cloudlet.simulation;

import io.cloudlet.replacement.Admission;
import io.cloudlet.replacement.ReplacementPolicy;
import io.cloudlet.replacement.Role;
import io.cloudlet.replacement.SiteView;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Locale;
import java.util.Random;
import java.util.function.Function;
import java.util.function.IntFunction;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Devices that search their partition hop by hop, and otherwise download by themselves. */
final class MobileSite implements SimulatedSite {
  private final Scenario scenario;
  private final CachingScheme scheme;
  private final SimulatedDemand demand;
  private final HolderTable holders;
  private final ObjectLifetimes lifetimes;
  private final List<Device> devices = new ArrayList<>();
  private final List<ReplacementPolicy> policies = new ArrayList<>();
  private final long medianSpace;
  private RadioLinks links;

  MobileSite(
      Scenario scenario,
      CachingScheme scheme,
      IntFunction<Function<SiteView, ReplacementPolicy>> policyOf) {
    this.scenario = scenario;
    this.scheme = scheme;
    demand = new SimulatedDemand(scenario);
    int objects = scenario.trace().objectCount();
    holders = new HolderTable(objects);
    lifetimes = new ObjectLifetimes(scenario);
    medianSpace =
        IntStream.range(0, objects).mapToLong(scenario::spaceOf).sorted().toArray()[objects / 2];
    links = new RadioLinks(scenario.nodes());
    for (int node = 0; node < scenario.nodes(); node++) {
      Device device = new Device(node, scenario, demand, holders);
      devices.add(device);
      policies.add(
          scheme == CachingScheme.DENSITY && node >= scenario.selfish()
              ? new DensityPolicy(scenario.capacity(), device::copiesNearby)
              : policyOf.apply(node).apply(device));
    }
  }

  @Override
  public void serve(int request, int node, int object, TransferCounts counts) {
    List<RadioLinks> epochs = scenario.radio().epochs();
    moveTo(epochs.get((int) ((long) request * epochs.size() / scenario.trace().length())));
    String key = demand.keyOf(object);
    if (lifetimes.hasChanged(object, request)) {
      for (int holder : holders.of(object)) {
        policies.get(holder).removed(key);
        evict(holder, object);
      }
    }
    demand.requested(node, object, holders.copies());
    int server = holds(node, object) ? node : search(node, object);
    for (int holder : holders.of(object)) {
      if (holder == server) {
        policies.get(holder).requested(key);
      } else if (devices.get(node).hears(holder)) {
        policies.get(holder).overheard(key);
      }
    }
    if (server == node || server == ORIGIN) {
      counts.served(node, server, object);
      offer(node, object);
    } else {
      int[] path = devices.get(node).reach().pathFrom(server);
      counts.relayed(path, object);
      offer(node, object);
      passBy(path, object);
    }
  }

  private void moveTo(RadioLinks next) {
    if (next == links) {
      return;
    }
    links = next;
    for (int node = 0; node < devices.size(); node++) {
      if (devices.get(node).moveTo(links)) {
        for (int object : devices.get(node).roles().keySet()) {
          settleRole(node, object);
          policies.get(node).overheard(demand.keyOf(object));
        }
      }
    }
  }

  private boolean holds(int node, int object) {
    return devices.get(node).roles().containsKey(object);
  }

  private int search(int node, int object) {
    Device requester = devices.get(node);
    int nearest = requester.nearestHolder(object);
    if (nearest != ORIGIN
        || (scheme != CachingScheme.CACHE_PATH && scheme != CachingScheme.HYBRID_CACHE)) {
      return nearest;
    }
    return Arrays.stream(requester.reach().searched())
        .map(reached -> devices.get(reached).pathTo(object))
        .filter(
            holder ->
                holder != ORIGIN
                    && holds(holder, object)
                    && requester.reach().hopsTo(holder) != ShortestPaths.NEVER)
        .findFirst()
        .orElse(ORIGIN);
  }

  private void passBy(int[] path, int object) {
    int last = path.length - 1;
    boolean asData =
        scheme == CachingScheme.CACHE_DATA
            || (scheme == CachingScheme.HYBRID_CACHE
                && (scenario.spaceOf(object) < medianSpace || lifetimes.isShort(object)));
    for (int place = 0; place < last; place++) {
      if (scheme == CachingScheme.OVERHEARING) {
        links.neighboursOf(path[place]).forEach(listener -> offer(listener, object));
      } else if (place > 0 && asData) {
        offer(path[place], object);
      } else if (place > 0) {
        devices.get(path[place]).notePath(object, path[2 * place < last ? 0 : last]);
      }
    }
  }

  private void offer(int node, int object) {
    if (holds(node, object)) {
      return;
    }
    Role role = devices.get(node).roleOf(object);
    Admission admission = policies.get(node).admit(demand.copyOf(object, role));
    admission.victims().forEach(victim -> evict(node, SimulatedDemand.objectOf(victim)));
    if (admission.admitted()) {
      holders.add(node, object);
      devices.get(node).roles().put(object, role);
    }
  }

  private void evict(int node, int object) {
    holders.remove(node, object);
    devices.get(node).roles().remove(object);
    for (int holder : holders.of(object)) {
      if (devices.get(node).hears(holder)) {
        settleRole(holder, object);
      }
    }
  }

  private void settleRole(int node, int object) {
    Role role = devices.get(node).roleOf(object);
    if (devices.get(node).roles().replace(object, role) != role) {
      policies.get(node).roleChanged(demand.keyOf(object), role);
    }
  }

  /**
   * Decides when simulated objects change. Each changes at its own fixed interval, which
   * invalidates all its copies.
   */
  private static final class ObjectLifetimes {
    private final long mean;
    private final long[] periods;
    private final long[] versionsSeen;

    ObjectLifetimes(Scenario scenario) {
      mean = scenario.radio().lifetime();
      // Between a tenth of the mean and nearly twice it.
      periods =
          new Random(1)
              .doubles(scenario.trace().objectCount(), 0.1, 1.9)
              .mapToLong(factor -> Math.max(1, Math.round(factor * mean)))
              .toArray();
      versionsSeen = new long[periods.length];
    }

    /** Whether the object has changed since the last call for it. */
    boolean hasChanged(int object, int request) {
      long before = versionsSeen[object];
      versionsSeen[object] = mean == 0 ? 0 : ((long) request + object) / periods[object];
      return versionsSeen[object] != before;
    }

    boolean isShort(int object) {
      return periods[object] < mean / 2;
    }
  }

  /** What devices do with the transfers that pass them. */
  enum CachingScheme {
    /** Relays keep nothing. */
    PLAIN,
    /** Relays keep the object. */
    CACHE_DATA,
    /**
     * Relays remember which device holds the object, which leads later searches past the hop limit.
     */
    CACHE_PATH,
    /** Relays keep a small or short-lived object, and remember the holder of any other. */
    HYBRID_CACHE,
    /** Any device in range of a sender may keep the object. */
    OVERHEARING,
    /**
     * Relays keep no objects, and a device keeps one for less time the more devices nearby hold it.
     */
    DENSITY;

    String policyName() {
      return name().toLowerCase(Locale.ROOT).replace('_', '-');
    }

    static List<String> policyNames() {
      return Stream.of(values()).skip(1).map(CachingScheme::policyName).toList();
    }

    static CachingScheme of(String policy) {
      return Stream.of(values())
          .filter(scheme -> scheme.policyName().equals(policy))
          .findFirst()
          .orElse(PLAIN);
    }
  }
}
