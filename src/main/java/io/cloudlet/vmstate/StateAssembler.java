package io.cloudlet.vmstate;

import io.cloudlet.core.http.ByteSpan;
import io.cloudlet.vmstate.chunk.Extent;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.OrderedTasks;
import io.cloudlet.vmstate.replication.ActiveWork;
import io.cloudlet.vmstate.upload.BusyException;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.Executor;
import java.util.concurrent.Semaphore;

/** Puts a stretch of a state together, several windows at once, in bounded memory. */
public final class StateAssembler {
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
  public StateAssembler(Executor workers, int windows) {
    this.workers = workers;
    this.windows = windows;
    permits = new Semaphore(windows, true);
  }

  /** A turn to hold a few megabytes. */
  public ActiveWork.WorkClaim turn() {
    BusyException.acquire(
        permits,
        TIME_TO_WAIT,
        "This node sends " + windows + " states or ranges at once; more need a larger heap.");
    return permits::release;
  }

  /** The sink gets only bytes that have passed their hash. */
  public void write(Manifest manifest, ByteSpan span, Sink sink) throws IOException {
    Manifest.Walk walk = manifest.walk(span.from(), span.to());
    PackReadAhead readAhead = new PackReadAhead(manifest, span);
    int ahead = 0;
    try (ActiveWork.WorkClaim turn = turn();
        OrderedTasks<byte[]> pipeline = new OrderedTasks<>(workers)) {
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
        readAhead.stayAheadOf(walk.position());
        sink.write(pipeline.take());
      }
    } finally {
      permits.release(ahead);
    }
  }
}
