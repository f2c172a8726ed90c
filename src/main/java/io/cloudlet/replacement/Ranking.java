package io.cloudlet.replacement;

import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.function.ToDoubleFunction;
import org.jspecify.annotations.Nullable;

/**
 * Copies in order of value per unit of size, least first. Ranks are logarithms offset by the site's
 * decay, so the order stays right as rates fade and only a requested copy needs moving. They are
 * kept in a binary heap, which takes a tenth of a tree's memory.
 */
final class Ranking implements Iterable<Ranked> {
  private static final int MOST_REFRESHED = 64;
  private static final double NEGLIGIBLE_RISE = 0.01;

  private final List<Ranked> heap = new ArrayList<>();
  private final RankedByKey byKey = new RankedByKey();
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
    Ranked ranked = byKey.add(copy);
    ranked.position = heap.size();
    heap.add(ranked);
    used += copy.size();
    rerank(ranked);
  }

  @Nullable Copy remove(String key) {
    Ranked ranked = byKey.get(key);
    if (ranked == null) {
      return null;
    }
    byKey.remove(ranked);
    Ranked last = heap.remove(heap.size() - 1);
    if (last != ranked) {
      put(last, ranked.position);
      settle(last);
    }
    Copy copy = ranked.copy();
    used -= copy.size();
    return copy;
  }

  /** Moves a copy to the place that its value now earns. */
  void revalue(String key) {
    Ranked ranked = byKey.get(key);
    if (ranked != null) {
      rerank(ranked);
    }
  }

  /**
   * Re-ranks the lowest copies if their rank is out of date. A value that does not decay, such as a
   * provider's tag, otherwise sinks below those that do.
   */
  void liftUnfaded() {
    for (int lifted = 0; lifted < MOST_REFRESHED && !heap.isEmpty(); lifted++) {
      Ranked least = heap.get(0);
      if (rankOf(least.copy()) <= least.rank + NEGLIGIBLE_RISE) {
        return;
      }
      rerank(least);
    }
  }

  private void rerank(Ranked ranked) {
    ranked.rank = rankOf(ranked.copy());
    ranked.sequence = sequence++;
    settle(ranked);
  }

  private void settle(Ranked moved) {
    while (moved.position > 0 && moved.compareTo(heap.get((moved.position - 1) / 2)) < 0) {
      swap(moved, heap.get((moved.position - 1) / 2));
    }
    while (hasChildren(moved)) {
      Ranked least = Collections.min(childrenOf(moved));
      if (moved.compareTo(least) < 0) {
        return;
      }
      swap(moved, least);
    }
  }

  private boolean hasChildren(Ranked parent) {
    return 2 * parent.position + 1 < heap.size();
  }

  private List<Ranked> childrenOf(Ranked parent) {
    return heap.subList(
        Math.min(heap.size(), 2 * parent.position + 1),
        Math.min(heap.size(), 2 * parent.position + 3));
  }

  private void swap(Ranked one, Ranked other) {
    int position = one.position;
    put(one, other.position);
    put(other, position);
  }

  private void put(Ranked ranked, int position) {
    heap.set(position, ranked);
    ranked.position = position;
  }

  @Nullable Ranked get(String key) {
    return byKey.get(key);
  }

  @Nullable Ranked least() {
    return heap.isEmpty() ? null : heap.get(0);
  }

  long used() {
    return used;
  }

  int count() {
    return heap.size();
  }

  /**
   * Iterates from the least valuable copy, sorting lazily. Any change to the ranking invalidates
   * it.
   */
  @Override
  public Iterator<Ranked> iterator() {
    Queue<Ranked> frontier = new PriorityQueue<>(heap.subList(0, Math.min(1, heap.size())));
    return new Iterator<>() {
      @Override
      public boolean hasNext() {
        return !frontier.isEmpty();
      }

      @Override
      public Ranked next() {
        Ranked least = frontier.remove();
        frontier.addAll(childrenOf(least));
        return least;
      }
    };
  }
}
