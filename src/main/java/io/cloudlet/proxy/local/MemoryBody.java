package io.cloudlet.proxy.local;

import io.cloudlet.core.http.ByteSpan;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.Chunks;
import io.cloudlet.store.MemoryTier;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;

/** A body in the memory tier, sent without a copy. */
final class MemoryBody implements Body {
  private static final int CHUNK_SIZE = 256 * 1024;

  private final MemoryTier.Resident<ResponseHead> resident;
  private int position;
  private boolean closed;

  private MemoryBody(MemoryTier.Resident<ResponseHead> resident) {
    this.resident = resident;
  }

  /** Closing the response releases the pin. */
  static Response responseOf(MemoryTier.Resident<ResponseHead> pinned) {
    return new Response(pinned.head(), new MemoryBody(pinned));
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
  public boolean seek(ByteSpan span) {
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
