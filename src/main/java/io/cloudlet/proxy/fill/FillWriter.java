package io.cloudlet.proxy.fill;

import io.cloudlet.proxy.local.DiskExecutor;
import io.cloudlet.proxy.message.RateLimitedLog;
import io.cloudlet.proxy.message.TrafficStats;
import io.cloudlet.proxy.stream.Chunks;
import io.cloudlet.store.IndexEntry;
import io.cloudlet.store.ObjectDraft;
import io.cloudlet.store.ObjectStore;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import java.io.IOException;
import java.util.function.BooleanSupplier;

/**
 * Writes a fill to the store, one block at a time, and reads it back for readers that are behind.
 * If the store refuses or fails, the writer just stops accepting, and the response is still
 * delivered. It belongs to the fill's event loop.
 */
public final class FillWriter {
  private static final RateLimitedLog LOG = new RateLimitedLog(FillWriter.class);

  private final ObjectStore store;
  private final ObjectDraft draft;
  private final DiskExecutor disk;
  private final TrafficStats traffic;
  private final BooleanSupplier outdated;
  private long written;
  private boolean accepting = true;
  private boolean busy;
  private boolean closed;

  /** The body is discarded if {@code outdated} is true at the commit. A disk thread calls it. */
  public FillWriter(
      ObjectStore store,
      ObjectDraft draft,
      DiskExecutor disk,
      TrafficStats traffic,
      BooleanSupplier outdated) {
    this.store = store;
    this.draft = draft;
    this.disk = disk;
    this.traffic = traffic;
    this.outdated = outdated;
  }

  /** False once the body is committed or refused. */
  boolean isAccepting() {
    return accepting;
  }

  /** Returns how many bytes from the start of the body can be read back. */
  long readable() {
    return closed ? 0 : written;
  }

  /** Starts the next write if a block is ready, and runs {@code then} when that write ends. */
  void catchUp(FillBuffer window, boolean ended, Runnable then) {
    int waiting = (int) (window.end() - written);
    boolean last = waiting < FillBuffer.BLOCK || written + FillBuffer.BLOCK == window.length();
    if (!accepting || busy || (last && !ended)) {
      return;
    }
    byte[] block = window.blockAt(written);
    busy = true;
    disk.run(() -> last ? commit(block, waiting) : draft.append(block))
        .onComplete(
            result -> {
              busy = false;
              if (result.failed()) {
                traffic.add(TrafficStats.Incident.FAILED_WRITE);
                LOG.warn(
                    "Cannot write to the store; replies are passed on unstored", result.cause());
              }
              if (result.succeeded() && result.result()) {
                written += FillBuffer.BLOCK;
              } else {
                accepting = false;
              }
              then.run();
            });
  }

  /** Commits the body. It always returns false, meaning that no more blocks are accepted. */
  private boolean commit(byte[] rest, int length) throws IOException {
    IndexEntry entry = outdated.getAsBoolean() ? null : draft.commit(rest, length);
    // An invalidation may have passed between the check and the commit.
    if (entry != null && outdated.getAsBoolean()) {
      store.remove(entry);
    }
    return false;
  }

  /** The bytes from a position to the end of their block. */
  Future<Buffer> read(long position) {
    int offset = (int) (position % FillBuffer.BLOCK);
    return disk.run(() -> draft.read(position / FillBuffer.BLOCK))
        .map(block -> Chunks.wrap(block, offset, block.length - offset));
  }

  void close() {
    accepting = false;
    if (!closed) {
      closed = true;
      disk.close(draft);
    }
  }
}
