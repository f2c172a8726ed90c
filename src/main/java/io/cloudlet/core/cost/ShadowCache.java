package io.cloudlet.core.cost;

import java.util.Arrays;

/**
 * A simulated cache that stores no objects, only slot numbers. It keeps the slots with the highest
 * decayed counts under one half-life.
 */
final class ShadowCache {
  private final double[] counts;
  // A binary min-heap by count, from index 1. A slot's heap index is 0 while it is not cached.
  private final int[] heap;
  private final int[] heapIndexOf;
  private int held;
  private double weight = 1;

  ShadowCache(int slots, int largestCapacity) {
    counts = new double[slots];
    heapIndexOf = new int[slots];
    heap = new int[largestCapacity + 1];
  }

  double[] counts() {
    return counts;
  }

  /** Decays all counts by a factor, adds the requests, and returns whether the first was a hit. */
  boolean request(int slot, int requests, double shrinking, int capacity) {
    weight *= shrinking;
    if (weight > DemandTable.RESCALE_ABOVE) {
      Arrays.setAll(counts, other -> counts[other] / weight);
      weight = 1;
    }
    counts[slot] += requests * weight;
    if (heapIndexOf[slot] > 0) {
      sift(slot, heapIndexOf[slot]);
      return true;
    }
    while (held > capacity || (held == capacity && counts[heap[1]] < counts[slot])) {
      drop(heap[1]);
    }
    if (held < capacity) {
      sift(slot, ++held);
    }
    return false;
  }

  void forget(int slot) {
    if (heapIndexOf[slot] > 0) {
      drop(slot);
    }
    counts[slot] = 0;
  }

  private void drop(int slot) {
    int last = heap[held--];
    if (last != slot) {
      sift(last, heapIndexOf[slot]);
    }
    heapIndexOf[slot] = 0;
  }

  private void sift(int slot, int start) {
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
    heapIndexOf[slot] = place;
  }
}
