package io.cloudlet.app.node;

import io.cloudlet.store.DiskSpace;
import io.cloudlet.store.ObjectStore;
import io.cloudlet.store.files.DiskReserve;
import java.nio.file.Path;
import java.time.Duration;

/**
 * Watches what a node depends on and does not control: its disk's free space, its clock, and that
 * no other member has its name. The checks block, so they have threads of their own.
 */
final class HostMonitor implements AutoCloseable {
  private static final Duration DISK_PERIOD = Duration.ofMillis(200);
  private static final Duration NAME_PERIOD = Duration.ofSeconds(2);

  private final BackgroundExecutor diskThread = new BackgroundExecutor("disk-space");
  private final BackgroundExecutor nameThread = new BackgroundExecutor("name");
  private final ObjectStore store;
  private final ClockMonitor clockMonitor;
  private final DiskSpace diskSpace;

  HostMonitor(StartupResources startup, ObjectStore store, ClockMonitor clockMonitor) {
    this.store = store;
    this.clockMonitor = clockMonitor;
    Path folder = startup.folder().root();
    diskSpace =
        new DiskSpace(
            store,
            folder,
            startup.settings().diskBytes(),
            bytes -> DiskReserve.fill(folder, bytes));
  }

  /** Call this once the store is recovered. {@code revalidateAll} runs when ages are in doubt. */
  void start(Runnable revalidateAll) {
    diskSpace.check();
    store.beforeReserving(diskSpace::check);
    diskThread.every(DISK_PERIOD, diskSpace::check);
    clockMonitor.start(store.index(), revalidateAll);
    diskThread.every(ClockMonitor.PERIOD, () -> clockMonitor.tick(revalidateAll));
  }

  void watch(NodeNameCheck name) {
    nameThread.every(NAME_PERIOD, name::stopOnClash);
  }

  DiskSpace diskSpace() {
    return diskSpace;
  }

  @Override
  public void close() {
    diskThread.close();
    nameThread.close();
  }
}
