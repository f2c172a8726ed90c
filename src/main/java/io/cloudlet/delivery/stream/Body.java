package io.cloudlet.delivery.stream;

import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;

/** A body that is pulled one chunk at a time. It belongs to one event loop. */
public interface Body {
  /** The next chunk; an empty one ends the body. Call again only when the last call is complete. */
  Future<Buffer> next();

  /** Frees what the body holds, and with it its chunks. Safe to repeat, and during a call. */
  void close();
}
