package io.cloudlet.delivery.local;

import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.Chunks;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Span;
import io.cloudlet.store.MemoryTier;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;

/** A body in the memory tier, sent without a copy. */
final class MemoryBody implements Body {
  private static final int CHUNK_SIZE = 256 * 1024;

  private final MemoryTier.Resident<ReplyHead> resident;
  private int position;
  private boolean closed;

  private MemoryBody(MemoryTier.Resident<ReplyHead> resident) {
    this.resident = resident;
  }

  /** Closing the reply releases the pin. */
  static Reply replyOf(MemoryTier.Resident<ReplyHead> pinned) {
    return new Reply(pinned.head(), new MemoryBody(pinned));
  }

  @Override
  public Future<Buffer> next() {
    if (closed) {
      return Future.failedFuture("the body is closed");
    }
    int size = (int) Math.min(CHUNK_SIZE, resident.head().length() - position);
    Buffer chunk = Chunks.wrap(resident.slice(position, size));
    position += size;
    return Future.succeededFuture(chunk);
  }

  @Override
  public boolean seek(Span span) {
    position = (int) span.from();
    return true;
  }

  @Override
  public void close() {
    if (!closed) {
      closed = true;
      resident.release();
    }
  }
}
