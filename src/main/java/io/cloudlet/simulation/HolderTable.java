package io.cloudlet.simulation;

import java.util.Arrays;

/** Which nodes hold each object, oldest copy first. */
final class HolderTable {
  private static final int[] NO_ONE = {};

  private final int[][] byObject;
  private long copies;

  HolderTable(int objects) {
    byObject = new int[objects][];
    Arrays.fill(byObject, NO_ONE);
  }

  /**
   * The object's holders. The array is never modified, so it may be iterated while holders change.
   */
  int[] of(int object) {
    return byObject[object];
  }

  long copies() {
    return copies;
  }

  /** The node's position among the object's holders; negative if it has no copy. */
  int placeOf(int node, int object) {
    int[] having = byObject[object];
    for (int place = 0; place < having.length; place++) {
      if (having[place] == node) {
        return place;
      }
    }
    return -1;
  }

  void add(int node, int object) {
    int[] having = Arrays.copyOf(byObject[object], byObject[object].length + 1);
    having[having.length - 1] = node;
    byObject[object] = having;
    copies++;
  }

  /** Returns the place that the copy had, or a negative number if there was none. */
  int remove(int node, int object) {
    int place = placeOf(node, object);
    if (place >= 0) {
      int[] having = byObject[object];
      int[] rest = Arrays.copyOf(having, having.length - 1);
      System.arraycopy(having, place + 1, rest, place, rest.length - place);
      byObject[object] = rest;
      copies--;
    }
    return place;
  }
}
