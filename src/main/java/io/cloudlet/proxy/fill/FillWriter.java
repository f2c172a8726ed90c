package io.cloudlet.delivery.fill;

import io.cloudlet.delivery.exchange.Complaints;
import io.cloudlet.delivery.exchange.Traffic;
import io.cloudlet.delivery.local.Disk;
import io.cloudlet.delivery.stream.Chunks;
import io.cloudlet.store.Draft;
import io.cloudlet.store.Entry;
import io.cloudlet.store.ObjectStore;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import java.io.IOException;
import java.util.function.BooleanSupplier;

/**
 * Writes a fill to the store, one block at a time, and reads it back for readers that are behind.
 * When the store refuses or fails, the spool just stops accepting: the reply is not harmed.
 */
public final class Spool {
  private static final Complaints COMPLAINTS = new Complaints(Spool.class);

  private final ObjectStore store;
  private final Draft draft;
  private final Disk disk;
  private final Traffic traffic;
  private final BooleanSupplier outdated;
  private long written;
  private boolean accepting = true;
  private boolean busy;
  private boolean closed;

  /** The body is not kept if {@code outdated} holds at its commit. */
  public Spool(
      ObjectStore store, Draft draft, Disk disk, Traffic traffic, BooleanSupplier outdated) {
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

  /** How much of the body's start can be read back. */
  long readable() {
    return closed ? 0 : written;
  }

  /** Starts the next write, if the window has one, and runs {@code then} when it is over. */
  void catchUp(Window window, boolean ended, Runnable then) {
    int waiting = (int) (window.end() - written);
    boolean last = waiting < Window.BLOCK || written + Window.BLOCK == window.length();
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
                traffic.add(Traffic.Incident.FAILED_WRITE);
                COMPLAINTS.warn(
                    "Cannot write to the store; replies are passed on unstored", result.cause());
              }
              if (result.succeeded() && result.result()) {
                written += Window.BLOCK;
              } else {
                accepting = false;
              }
              then.run();
            });
  }

  /** Returns false, as an append does when no more can follow. */
  private boolean commit(byte[] rest, int length) throws IOException {
    Entry entry = outdated.getAsBoolean() ? null : draft.commit(rest, length);
    // An invalidation may have passed between the check and the commit.
    if (entry != null && outdated.getAsBoolean()) {
      store.remove(entry);
    }
    return false;
  }

  /** The bytes from a position to the end of their block. */
  Future<Buffer> read(long position) {
    int offset = (int) (position % Window.BLOCK);
    return disk.run(() -> draft.read(position / Window.BLOCK))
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
