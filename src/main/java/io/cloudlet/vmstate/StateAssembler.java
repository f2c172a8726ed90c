package io.cloudlet.vmstate;

import io.cloudlet.freshness.Span;
import io.cloudlet.vmstate.chunk.Extent;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.Pipeline;
import io.cloudlet.vmstate.site.Activity;
import io.cloudlet.vmstate.write.Busy;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.concurrent.Semaphore;

/** Puts a stretch of a state together, several windows at once, in bounded memory. */
public final class Synthesis {
  private static final int WINDOW = 1_000_000;
  private static final int WINDOWS_AHEAD = 5;
  private static final byte[] ZEROS = new byte[WINDOW];
  private static final Duration TIME_TO_WAIT = Duration.ofSeconds(20);

  /** Takes bytes, and may keep but not change them. */
  public interface Sink {
    void write(byte[] bytes) throws IOException;
  }

  private final Executor workers;
  private final int windows;
  private final Semaphore permits;

  /** {@code windows} is how many all readers together may have. */
  public Synthesis(Executor workers, int windows) {
    this.workers = workers;
    this.windows = windows;
    permits = new Semaphore(windows, true);
  }

  /** A turn to hold a few megabytes. */
  public Activity.Claim turn() {
    Busy.acquire(
        permits,
        TIME_TO_WAIT,
        "This node sends " + windows + " states or ranges at once; more need a larger heap.");
    return permits::release;
  }

  /** The sink gets only bytes that have passed their hash. */
  public void write(Manifest manifest, Span span, Sink sink) throws IOException {
    Manifest.Walk walk = manifest.walk(span.from(), span.to());
    Scout scout = new Scout(manifest, span);
    int ahead = 0;
    try (Activity.Claim turn = turn();
        Pipeline<byte[]> pipeline = new Pipeline<>(workers)) {
      while (walk.hasNext() || pipeline.size() > 0) {
        // Reading ahead takes only what leaves half of the windows to newcomers.
        while (walk.hasNext()
            && (pipeline.size() <= ahead
                || (ahead < WINDOWS_AHEAD && permits.availablePermits() > windows / 2))) {
          if (pipeline.size() > ahead) {
            if (!permits.tryAcquire()) {
              break;
            }
            ahead++;
          }
          List<Extent> extents = walk.take(WINDOW);
          pipeline.add(
              () ->
                  extents.equals(List.of(new Extent(null, 0, WINDOW)))
                      ? ZEROS
                      : manifest.packs().read(extents));
        }
        scout.stayAheadOf(walk.position());
        sink.write(pipeline.take());
      }
    } finally {
      permits.release(ahead);
    }
  }
}
