package io.cloudlet.simulation;

import io.cloudlet.replacement.Admission;
import io.cloudlet.replacement.Copy;
import io.cloudlet.replacement.ReplacementPolicy;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableSet;
import java.util.TreeSet;
import java.util.function.ToIntFunction;

/**
 * Gives each copy a lifetime that is shorter the more copies are nearby, and evicts the one whose
 * lifetime ends first. Time advances only with evictions, so the longest lifetime is one turnover
 * of the cache.
 */
final class DensityPolicy implements ReplacementPolicy {
  private record Stay(String key, long size, double until) {}

  private final Map<String, Stay> byKey = new HashMap<>();
  private final NavigableSet<Stay> byEnd =
      new TreeSet<>(Comparator.comparingDouble(Stay::until).thenComparing(Stay::key));
  private final long capacity;
  private final ToIntFunction<String> copiesNearby;
  private long used;
  private double now;

  DensityPolicy(long capacity, ToIntFunction<String> copiesNearby) {
    this.capacity = capacity;
    this.copiesNearby = copiesNearby;
  }

  @Override
  public Admission admit(Copy newcomer) {
    if (newcomer.size() > capacity) {
      return Admission.REFUSED;
    }
    List<String> victims = new ArrayList<>();
    while (used + newcomer.size() > capacity) {
      Stay over = byEnd.first();
      now = over.until();
      removed(over.key());
      victims.add(over.key());
    }
    keep(newcomer.key(), newcomer.size());
    return Admission.evicting(victims);
  }

  private void keep(String key, long size) {
    Stay stay = new Stay(key, size, now + Math.pow(1 + copiesNearby.applyAsInt(key), -2));
    byKey.put(key, stay);
    byEnd.add(stay);
    used += size;
  }

  @Override
  public void requested(String key) {
    Stay stay = byKey.get(key);
    if (stay != null) {
      removed(key);
      keep(key, stay.size());
    }
  }

  @Override
  public void removed(String key) {
    Stay stay = byKey.remove(key);
    if (stay != null) {
      byEnd.remove(stay);
      used -= stay.size();
    }
  }
}
