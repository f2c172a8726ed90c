package io.cloudlet.proxy.origin;

import io.cloudlet.proxy.backhaul.BackhaulThrottle;
import java.util.OptionalInt;

/**
 * The sizes for reading from an upstream. Bytes that fit a buffer cross the link unpaced, so under
 * a limit the buffers hold about a second of the rate.
 *
 * @param socketBytes empty to leave the socket's receive buffer to the kernel
 */
public record PacedBuffers(int chunkBytes, OptionalInt socketBytes) {
  // Vert.x queues several chunks of a paused response on the heap, so they must be small.
  private static final int MAX_CHUNK = 16 * 1024;
  private static final int MIN_CHUNK = 1024;
  private static final int MIN_BUFFER = 8 * 1024;
  private static final int MAX_BUFFER = 4 * 1024 * 1024;

  public static PacedBuffers under(BackhaulThrottle throttle) {
    if (!throttle.isLimited()) {
      return new PacedBuffers(MAX_CHUNK, OptionalInt.empty());
    }
    long rate = throttle.bytesPerSecond();
    return new PacedBuffers(
        (int) Math.max(MIN_CHUNK, Math.min(MAX_CHUNK, rate / 20)),
        rate / 2 < MAX_BUFFER
            ? OptionalInt.of((int) Math.max(MIN_BUFFER, rate / 2))
            : OptionalInt.empty());
  }
}
