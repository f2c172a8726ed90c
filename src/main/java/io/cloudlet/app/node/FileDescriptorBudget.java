package io.cloudlet.app.node;

import com.sun.management.UnixOperatingSystemMXBean;
import java.lang.management.ManagementFactory;

/** Divides the process's file descriptors, so that no port can use up those of the others. */
final class FileDescriptorBudget {
  private static final int MIN_SHARE = 8;
  // The jars are open by now, and no client has connected.
  private static final long FREE_AT_START =
      ManagementFactory.getOperatingSystemMXBean() instanceof UnixOperatingSystemMXBean unix
              && unix.getMaxFileDescriptorCount() > 0
          ? unix.getMaxFileDescriptorCount() - unix.getOpenFileDescriptorCount()
          : Long.MAX_VALUE;

  private FileDescriptorBudget() {}

  /**
   * Returns one of {@code parts} equal shares of the descriptors that were free at the start, and
   * at most {@code max}.
   */
  static int share(int parts, int max) {
    return (int) Math.min(max, Math.max(MIN_SHARE, FREE_AT_START / parts));
  }
}
