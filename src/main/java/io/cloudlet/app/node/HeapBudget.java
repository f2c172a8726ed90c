package io.cloudlet.app.node;

/** How the heap is divided, so that every structure that grows with use has a bound. */
public record HeapBudget(long heapBytes) {
  private static final int BYTES_PER_TRANSFER = 512 * 1024;
  private static final int MIN_TRANSFERS = 256;
  private static final int CONNECTIONS_PER_TRANSFER = 16;
  private static final int BYTES_PER_API_CONNECTION = 128 * 1024;
  private static final int BYTES_PER_VM_BODY = 4 << 20;
  private static final int BYTES_PER_LISTING = 2048;
  private static final int BYTES_PER_VM_UPLOAD = 48 << 20;
  private static final int BYTES_PER_VM_WINDOW = 12 << 20;

  public static HeapBudget ofThisProcess() {
    return new HeapBudget(Runtime.getRuntime().maxMemory());
  }

  long indexBytes() {
    return heapBytes / 3;
  }

  long residentHeadBytes() {
    return heapBytes / 16;
  }

  long hintBytes() {
    return heapBytes / 32;
  }

  long purgeLogBytes() {
    return heapBytes / 16;
  }

  long pinBytes() {
    return heapBytes / 16;
  }

  long prefetchBytes() {
    return heapBytes / 16;
  }

  /** For the list of VM packs and the index of their chunks. */
  long packIndexBytes() {
    return heapBytes / 16 * 3;
  }

  long recentPackBytes() {
    return heapBytes / 16;
  }

  /** For the bodies of batches, each of which takes a few times its size while it is parsed. */
  int batchBytes() {
    return (int) Math.min(1 << 30, Math.max(2 << 20, heapBytes / 32));
  }

  /** For the operator's JSON bodies. */
  public int jsonBodyBytes() {
    return batchBytes();
  }

  /** Requests for VM states that have a body. Each may have a mebibyte of it waiting. */
  public int vmBodies() {
    return (int) Math.max(16, heapBytes / BYTES_PER_VM_BODY);
  }

  /** For what the content ports' connections hold besides their transfers. */
  long connectionBytes() {
    return heapBytes / 6;
  }

  public long apiConnectionBytes() {
    return heapBytes / 12;
  }

  public int apiConnections() {
    return FileDescriptorBudget.share(8, (int) (heapBytes / BYTES_PER_API_CONNECTION));
  }

  int vmUploads() {
    return (int) Math.max(2, heapBytes / BYTES_PER_VM_UPLOAD);
  }

  int vmWindows() {
    return (int) Math.max(8, heapBytes / BYTES_PER_VM_WINDOW);
  }

  long listings() {
    return heapBytes / BYTES_PER_LISTING;
  }

  int transfers() {
    return (int) Math.max(MIN_TRANSFERS, heapBytes / BYTES_PER_TRANSFER);
  }

  /** Slices and revalidations that no client waits for yet. */
  int fetchesAhead() {
    return transfers() / 4;
  }

  int connections() {
    return transfers() * CONNECTIONS_PER_TRANSFER;
  }
}
