package io.cloudlet.core.cost;

import java.util.Arrays;

/** A cache of slots alone, which keeps those of the highest decayed counts under one half-life. */
final class ShadowCache {
  private final double[] counts;
  // A binary heap from index 1, least count first; a slot's place is 0 while it is not held.
  private final int[] heap;
  private final int[] places;
  private int held;
  private double weight = 1;

  ShadowCache(int slots, int largestCapacity) {
    counts = new double[slots];
    places = new int[slots];
    heap = new int[largestCapacity + 1];
  }

  double[] counts() {
    return counts;
  }

  /**
   * Counts requests after all counts have shrunk by a factor, and returns whether the first hit.
   */
  boolean request(int slot, int requests, double shrinking, int capacity) {
    weight *= shrinking;
    if (weight > DemandTable.RESCALE_ABOVE) {
      Arrays.setAll(counts, other -> counts[other] / weight);
      weight = 1;
    }
    counts[slot] += requests * weight;
    if (places[slot] > 0) {
      settle(slot, places[slot]);
      return true;
    }
    while (held > capacity || (held == capacity && counts[heap[1]] < counts[slot])) {
      drop(heap[1]);
    }
    if (held < capacity) {
      settle(slot, ++held);
    }
    return false;
  }

  void forget(int slot) {
    if (places[slot] > 0) {
      drop(slot);
    }
    counts[slot] = 0;
  }

  private void drop(int slot) {
    int last = heap[held--];
    if (last != slot) {
      settle(last, places[slot]);
    }
    places[slot] = 0;
  }

  private void settle(int slot, int start) {
    int place = start;
    for (; place > 1 && counts[heap[place / 2]] > counts[slot]; place /= 2) {
      put(heap[place / 2], place);
    }
    for (int child = 2 * place; child <= held; child = 2 * place) {
      int least = child < held && counts[heap[child + 1]] < counts[heap[child]] ? child + 1 : child;
      if (counts[heap[least]] >= counts[slot]) {
        break;
      }
      put(heap[least], place);
      place = least;
    }
    put(slot, place);
  }

  private void put(int slot, int place) {
    heap[place] = slot;
    places[slot] = place;
  }
}
