package io.cloudlet.replacement;

import java.util.Comparator;
import java.util.HashMap;
import java.util.Iterator;
import java.util.Map;
import java.util.NavigableSet;
import java.util.TreeSet;
import java.util.function.ToDoubleFunction;
import org.jspecify.annotations.Nullable;

/**
 * Copies in order of value per unit of size, least first. Ranks are logarithms offset by the site's
 * decay, so the order stays right as rates fade and only a requested copy needs moving.
 */
final class Ranking implements Iterable<Ranking.Ranked> {
  /** A copy and its place; of two equal ranks, the older goes first. */
  record Ranked(Copy copy, double rank, long sequence) {}

  private final NavigableSet<Ranked> order =
      new TreeSet<>(Comparator.comparingDouble(Ranked::rank).thenComparingLong(Ranked::sequence));
  private final Map<String, Ranked> byKey = new HashMap<>();
  private final SiteView site;
  private final ToDoubleFunction<Copy> value;
  private long sequence;
  private long used;

  Ranking(SiteView site, ToDoubleFunction<Copy> value) {
    this.site = site;
    this.value = value;
  }

  double rankOf(Copy copy) {
    return Math.log(value.applyAsDouble(copy) / copy.size()) + site.decay();
  }

  void add(Copy copy) {
    Ranked ranked = new Ranked(copy, rankOf(copy), sequence++);
    order.add(ranked);
    byKey.put(copy.key(), ranked);
    used += copy.size();
  }

  @Nullable Copy remove(String key) {
    Ranked ranked = byKey.remove(key);
    if (ranked == null) {
      return null;
    }
    order.remove(ranked);
    used -= ranked.copy().size();
    return ranked.copy();
  }

  /** Moves a copy to the place that its value now earns. */
  void revalue(String key) {
    Copy copy = remove(key);
    if (copy != null) {
      add(copy);
    }
  }

  long used() {
    return used;
  }

  int count() {
    return byKey.size();
  }

  @Override
  public Iterator<Ranked> iterator() {
    return order.iterator();
  }
}
