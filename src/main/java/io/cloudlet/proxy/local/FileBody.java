package io.cloudlet.proxy.local;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.core.http.ByteSpan;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.Chunks;
import io.cloudlet.store.DamagedException;
import io.cloudlet.store.ObjectFile;
import io.cloudlet.store.OpenObject;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;

/**
 * A body that is read from an object file. No byte is returned before its block has passed the
 * checksum, and a damaged block is fetched again and repaired in place.
 */
final class FileBody implements Body {
  private static final int BLOCKS_PER_READ = 2;
  // The hop to a disk thread is much of a read's cost, so a reader that goes on gets longer reads.
  // One that stalls holds its chunk, so only a few bodies of the process do at a time.
  private static final int BLOCKS_PER_LONG_READ = 7;
  private static final Semaphore LONG_READERS = new Semaphore(12);
  private static final int MAX_REPAIRS = 16;

  /** Handles a file that is damaged or unreadable. */
  interface BlockRepair {
    /** Fetches the correct bytes of a damaged block. */
    Future<byte[]> fetchBlock(long block);

    /** Reports a failed read. If the file is beyond repair, this completes once it is removed. */
    Future<Void> giveUp(Throwable cause);
  }

  private final DiskExecutor disk;
  private final OpenObject object;
  private final long length;
  private final BlockRepair repair;
  private @Nullable Buffer readAhead;
  private long position;
  private int repairs;
  private boolean hasRead;
  private boolean readsLong;
  private boolean closed;

  FileBody(DiskExecutor disk, OpenObject object, long length, BlockRepair repair) {
    this.disk = disk;
    this.object = object;
    this.length = length;
    this.repair = repair;
  }

  /** Reads the first chunk now, while a failure can still be treated as a plain miss. */
  Future<Body> primed() {
    return next()
        .<Body>map(
            first -> {
              readAhead = first;
              return this;
            })
        .onFailure(failure -> close());
  }

  @Override
  public Future<Buffer> next() {
    Buffer first = readAhead;
    readAhead = null;
    if (first != null || position == length) {
      return Future.succeededFuture(requireNonNullElse(first, Chunks.END));
    }
    int offset = (int) (position % ObjectFile.BLOCK_SIZE);
    return read(position / ObjectFile.BLOCK_SIZE)
        .compose(
            bytes -> {
              position += bytes.length - offset;
              return Future.succeededFuture(Chunks.wrap(bytes, offset, bytes.length - offset));
            },
            failure ->
                closed
                    ? Future.failedFuture(failure)
                    : repair.giveUp(failure).compose(done -> Future.failedFuture(failure)));
  }

  @Override
  public boolean seek(ByteSpan span) {
    if (readAhead != null && span.from() < position) {
      readAhead =
          readAhead.slice((int) (span.from() - position + readAhead.length()), readAhead.length());
    } else {
      readAhead = null;
      hasRead = false;
      position = span.from();
    }
    return true;
  }

  private Future<byte[]> read(long block) {
    readsLong = readsLong || (hasRead && !closed && LONG_READERS.tryAcquire());
    hasRead = true;
    int blocks = readsLong ? BLOCKS_PER_LONG_READ : BLOCKS_PER_READ;
    return disk.run(() -> object.read(block, blocks))
        .recover(
            failure ->
                failure instanceof DamagedException damage && !closed && repairs++ < MAX_REPAIRS
                    ? repair(damage.block()).compose(repaired -> read(block))
                    : Future.failedFuture(failure));
  }

  private Future<Boolean> repair(long block) {
    return repair
        .fetchBlock(block)
        .compose(
            bytes ->
                disk.run(
                    () -> {
                      object.repair(block, bytes);
                      return true;
                    }));
  }

  @Override
  public void close() {
    if (!closed) {
      closed = true;
      if (readsLong) {
        LONG_READERS.release();
      }
      disk.close(object);
    }
  }
}
