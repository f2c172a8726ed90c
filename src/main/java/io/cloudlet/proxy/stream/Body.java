package io.cloudlet.proxy.stream;

import io.cloudlet.core.http.ByteSpan;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;

/** A body that is pulled one chunk at a time. It belongs to one event loop. */
public interface Body {
  Body EMPTY =
      new Body() {
        @Override
        public Future<Buffer> next() {
          return Future.succeededFuture(Chunks.END);
        }

        @Override
        public void close() {}
      };

  /** The next chunk; an empty one ends the body. Call again only when the last call is complete. */
  Future<Buffer> next();

  /**
   * Says that only this span is wanted next. Returns true if the next chunk will start there, and
   * false if nothing has changed. Chunks may run past its end. Not during a call.
   */
  default boolean seek(ByteSpan span) {
    return false;
  }

  /** Whether the last chunk is known to have been the last. A body need not know. */
  default boolean hasEnded() {
    return false;
  }

  /** Frees what the body holds, and with it its chunks. Safe to repeat, and during a call. */
  void close();
}
