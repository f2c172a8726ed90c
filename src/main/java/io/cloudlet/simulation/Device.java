package io.cloudlet.simulation;

import io.cloudlet.replacement.Role;
import io.cloudlet.replacement.SiteView;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;

/** One device of a {@link MobileSite}. Its site is whoever its searches reach now. */
final class Device implements SiteView {
  private static final int MAX_PATHS = 4096;

  private final int node;
  private final Scenario scenario;
  private final SimulatedDemand knowledge;
  private final SiteView whole;
  private final HolderTable holders;
  private final Map<Integer, Role> roles = new HashMap<>();
  private final Map<Integer, Integer> pathsOldestFirst = new LinkedHashMap<>();
  private ShortestPaths reach;
  private double priceToPeers;

  Device(int node, Scenario scenario, SimulatedDemand knowledge, HolderTable holders) {
    this.node = node;
    this.scenario = scenario;
    this.knowledge = knowledge;
    this.holders = holders;
    whole = knowledge.viewOf(node, scenario.capacity());
    reach = new ShortestPaths(new RadioLinks(scenario.nodes()), node, 0);
  }

  /** Returns whether its searches now reach other devices than before. */
  boolean moveTo(RadioLinks links) {
    ShortestPaths before = reach;
    reach = new ShortestPaths(links, node, scenario.radio().hopLimit());
    priceToPeers =
        Arrays.stream(reach.searched())
            .skip(1)
            .mapToDouble(other -> scenario.priceOver(reach.hopsTo(other)))
            .average()
            .orElse(rebatePrice());
    return !Arrays.equals(before.searched(), reach.searched());
  }

  ShortestPaths reach() {
    return reach;
  }

  boolean hears(int other) {
    return reach.hopsTo(other) <= scenario.radio().hopLimit();
  }

  /** The role of each object that it holds. */
  Map<Integer, Role> roles() {
    return roles;
  }

  /** A copy is primary unless a search would find an older one. */
  Role roleOf(int object) {
    for (int holder : holders.of(object)) {
      if (hears(holder)) {
        return holder == node ? Role.PRIMARY : Role.SECONDARY;
      }
    }
    return Role.PRIMARY;
  }

  /** Of the other devices that a search finds; {@link SimulatedSite#ORIGIN} if there is none. */
  int nearestHolder(int object) {
    int nearest = SimulatedSite.ORIGIN;
    for (int holder : holders.of(object)) {
      if (holder != node
          && hears(holder)
          && (nearest == SimulatedSite.ORIGIN || reach.hopsTo(holder) < reach.hopsTo(nearest))) {
        nearest = holder;
      }
    }
    return nearest;
  }

  int copiesNearby(String key) {
    return (int)
        Arrays.stream(holders.of(SimulatedDemand.objectOf(key)))
            .filter(holder -> holder != node && hears(holder))
            .count();
  }

  void notePath(int object, int holder) {
    pathsOldestFirst.remove(object);
    pathsOldestFirst.put(object, holder);
    if (pathsOldestFirst.size() > MAX_PATHS) {
      pathsOldestFirst.remove(pathsOldestFirst.keySet().iterator().next());
    }
  }

  /** Who had the object when it last passed; {@link SimulatedSite#ORIGIN} if it never did. */
  int pathTo(int object) {
    return pathsOldestFirst.getOrDefault(object, SimulatedSite.ORIGIN);
  }

  @Override
  public long capacity() {
    return whole.capacity();
  }

  @Override
  public int members() {
    return reach.searched().length;
  }

  @Override
  public double downloadPrice() {
    return whole.downloadPrice();
  }

  @Override
  public double rebatePrice() {
    return whole.rebatePrice();
  }

  @Override
  public double priceFromNearestCopy(String key) {
    int nearest =
        scenario.radio().hopCost() == 0
            ? SimulatedSite.ORIGIN
            : nearestHolder(SimulatedDemand.objectOf(key));
    return nearest == SimulatedSite.ORIGIN
        ? priceToPeers
        : scenario.priceOver(reach.hopsTo(nearest));
  }

  @Override
  public double priceToPeers() {
    return priceToPeers;
  }

  @Override
  public double localRate(String key) {
    return whole.localRate(key);
  }

  @Override
  public double siteRate(String key) {
    double rate = 0;
    for (int other : reach.searched()) {
      rate += knowledge.localRate(other, key);
    }
    return rate;
  }

  // Only their shape is used, and a partition's is taken to be that of the whole.
  @Override
  public double[] siteRates() {
    return whole.siteRates();
  }

  @Override
  public double decay() {
    return whole.decay();
  }
}
