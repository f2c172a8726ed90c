package io.cloudlet.store;

import java.nio.file.Path;
import java.util.Locale;
import java.util.Optional;
import java.util.function.LongConsumer;

/** Keeps a store within what its file system really has. Calls block, but for {@link #warning}. */
public final class DiskSpace {
  private static final long MAX_KEPT_FREE = 64L << 20;
  private static final long MIN_STEP = 64 * 1024;
  private static final double MIB = 1 << 20;

  private final ObjectStore store;
  private final Path folder;
  private final long configuredBytes;
  private final LongConsumer fillReserve;
  private volatile long roomBytes = Long.MAX_VALUE;

  /**
   * @param configuredBytes what the operator asked for
   * @param fillReserve grows the journals' reserve to that many bytes
   */
  public DiskSpace(ObjectStore store, Path folder, long configuredBytes, LongConsumer fillReserve) {
    this.store = store;
    this.folder = folder;
    this.configuredBytes = configuredBytes;
    this.fillReserve = fillReserve;
  }

  /** The configured size, or the file system's if that is smaller. */
  public static long atMostTheFileSystem(Path folder, long configuredBytes) {
    long total = folder.toFile().getTotalSpace();
    return total == 0 ? configuredBytes : Math.min(configuredBytes, total - keptFreeOf(total));
  }

  // It takes up what arrives between two checks, and the journals' growth.
  private static long keptFreeOf(long total) {
    return Math.min(MAX_KEPT_FREE, total / 16);
  }

  /** Evicts copies if the disk has filled, or lets the store grow again. Call it after recovery. */
  public synchronized void check() {
    long total = folder.toFile().getTotalSpace();
    // Some file systems give no figures.
    if (total == 0) {
      return;
    }
    StoreLimits limits = store.limits();
    long keptFree = keptFreeOf(total);
    long step = Math.max(MIN_STEP, keptFree / 4);
    long room = Math.max(0, store.bytesOnDisk() + folder.toFile().getUsableSpace() - keptFree);
    // Whole steps, so that another program's small writes do not stir the policy.
    long lacking = Math.max(0, limits.quota() - room + step - 1) / step * step;
    store.setLacking(Math.min(lacking, limits.quota()));
    roomBytes = lacking == 0 ? limits.diskBytes() : room;
    if (folder.toFile().getUsableSpace() >= limits.reserveBytes() + keptFree / 2) {
      fillReserve.accept(limits.reserveBytes());
    }
  }

  public Optional<String> warning() {
    long room = roomBytes;
    return room >= configuredBytes
        ? Optional.empty()
        : Optional.of(
            String.format(
                Locale.ROOT,
                "The disk has room for only %.0f MiB of the %.0f MiB that --disk asks for",
                room / MIB,
                configuredBytes / MIB));
  }
}
