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
  // Its index entry, its place in the policy, and what a string takes besides its characters.
  private static final long HEAP_PER_OBJECT = 240;

  /** For object files, temporary ones included. */
  long quota() {
    return diskBytes - FOLDER_OVERHEAD - reserveBytes();
  }

  /** Held in a file for the journals, in case something else fills the disk. */
  long reserveBytes() {
    return Math.min(MAX_RESERVE, diskBytes / 256);
  }

  /** What the policy may fill. The rest holds bodies that are arriving or are yet to be judged. */
  public long capacity() {
    long files = diskBytes - FOLDER_OVERHEAD;
    return files - files / 16;
  }

  /** A tiny object is charged its share of the heap instead, which bounds the number of objects. */
  long chargeFor(ObjectKey key, long footprint) {
    // With a variant, the policy's key is a string of its own.
    double shareOfHeap =
        (key.variant().isEmpty() ? 1.0 : 2.0) * (HEAP_PER_OBJECT + key.id().length()) / heapBytes;
    return Math.max(footprint, (long) (shareOfHeap * capacity()));
  }
}
