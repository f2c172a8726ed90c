package io.cloudlet.store;

/**
 * How much a store may take.
 *
 * @param diskBytes for the whole data folder
 * @param heapBytes for what the node keeps on the heap about each object
 */
public record StoreLimits(long diskBytes, long heapBytes) {
  private static final long FOLDER_OVERHEAD = 32 * 1024;
  private static final long MAX_RESERVE = 16L << 20;
  // An object's index entry, its place in the policy, and the overhead of its URL's string.
  private static final long HEAP_PER_OBJECT = 240;

  /** The bytes available to object files, temporary ones included. */
  long quota() {
    return diskBytes - FOLDER_OVERHEAD - reserveBytes();
  }

  /** The bytes set aside in a file for the journals, in case something else fills the disk. */
  long reserveBytes() {
    return Math.min(MAX_RESERVE, diskBytes / 256);
  }

  /**
   * What the policy may fill. The rest holds bodies that are still arriving or awaiting admission.
   */
  public long capacity() {
    long files = diskBytes - FOLDER_OVERHEAD;
    return files - files / 16;
  }

  /**
   * An object's size as the policy sees it: its disk footprint, or its share of the heap scaled to
   * the capacity if that is larger. This bounds the number of tiny objects.
   */
  long chargeFor(ObjectKey key, long footprint) {
    // With a variant, the policy's key is a string of its own.
    double shareOfHeap =
        (key.variant().isEmpty() ? 1.0 : 2.0) * (HEAP_PER_OBJECT + key.id().length()) / heapBytes;
    return Math.max(footprint, (long) (shareOfHeap * capacity()));
  }
}
