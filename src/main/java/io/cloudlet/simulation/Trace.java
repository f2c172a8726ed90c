package io.cloudlet.simulation;

import java.util.Arrays;

/** Requests in order, each by a node for an object. Both are numbered from zero. */
public final class Trace {
  // What a request and an object take while they are read and replayed.
  private static final int HEAP_PER_REQUEST = 24;
  private static final int HEAP_PER_OBJECT = 400;
  private static final int HEAP_PER_OBJECT_AND_NODE = 32;

  private final int nodes;
  private final long heap = Runtime.getRuntime().maxMemory();
  private int[] objects = new int[1024];
  private short[] requesters = new short[1024];
  private long[] sizes = new long[1024];
  private int length;
  private int objectCount;
  private boolean hasSizes;

  public Trace(int nodes) {
    this.nodes = nodes;
  }

  /**
   * An object has the largest size that any request gives; a negative one is unknown.
   *
   * @throws IllegalArgumentException if the trace has outgrown the heap
   */
  public void add(int node, int object, long bytes) {
    objectCount = Math.max(objectCount, object + 1);
    requireRoomFor(length + 1, objectCount);
    if (length == objects.length) {
      objects = Arrays.copyOf(objects, 2 * length);
      requesters = Arrays.copyOf(requesters, 2 * length);
    }
    if (object >= sizes.length) {
      sizes = Arrays.copyOf(sizes, 2 * object);
    }
    objects[length] = object;
    requesters[length++] = (short) node;
    sizes[object] = Math.max(sizes[object], bytes);
    hasSizes |= bytes >= 0;
  }

  void requireRoomFor(long requests, long distinct) {
    if (requests > 1 << 30
        || requests * HEAP_PER_REQUEST
                + distinct * (HEAP_PER_OBJECT + HEAP_PER_OBJECT_AND_NODE * nodes)
            > heap) {
      throw new IllegalArgumentException(
          requests
              + " requests for "
              + distinct
              + " objects do not fit the heap; use fewer, or raise -Xmx in JAVA_OPTS");
    }
  }

  public int nodes() {
    return nodes;
  }

  public int length() {
    return length;
  }

  public int objectCount() {
    return objectCount;
  }

  public boolean hasSizes() {
    return hasSizes;
  }

  public int nodeAt(int request) {
    return requesters[request];
  }

  public int objectAt(int request) {
    return objects[request];
  }

  public long sizeOf(int object) {
    return sizes[object];
  }

  /** How many requests there are for each object. */
  public double[] popularity() {
    double[] counts = new double[objectCount];
    for (int request = 0; request < length; request++) {
      counts[objects[request]]++;
    }
    return counts;
  }
}
