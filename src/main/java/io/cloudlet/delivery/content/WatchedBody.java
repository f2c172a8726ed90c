package io.cloudlet.delivery.content;

import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.Chunks;
import io.cloudlet.delivery.stream.Loop;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import java.time.Duration;

/**
 * A body that no connection's timeout guards, as in one stream of HTTP/2, which can stall or be
 * reset by itself.
 */
final class WatchedBody implements Body {
  // A client that stalls keeps one copy on the heap for each of its streams.
  private static final int MAX_COPY = 96 * 1024;

  private final Body body;
  private final Runnable stopWatching;
  private boolean moved = true;
  private Buffer chunk = Chunks.END;
  private int position;

  /** {@code reset} runs if a whole period of {@code idle} passes in which no chunk is taken. */
  WatchedBody(Loop loop, Body body, Duration idle, Runnable reset) {
    this.body = body;
    stopWatching =
        loop.every(
            idle,
            () -> {
              if (!moved) {
                reset.run();
              }
              moved = false;
            });
  }

  // A reset ends a write while its frames are still queued, so they must not share the body's
  // bytes.
  @Override
  public Future<Buffer> next() {
    moved = true;
    if (position < chunk.length()) {
      return Future.succeededFuture(copyOfNextPiece());
    }
    chunk = Chunks.END;
    return body.next()
        .map(
            next -> {
              chunk = next;
              position = 0;
              return copyOfNextPiece();
            });
  }

  private Buffer copyOfNextPiece() {
    int length = Math.min(MAX_COPY, chunk.length() - position);
    position += length;
    return Chunks.wrap(chunk.getBytes(position - length, position), 0, length);
  }

  @Override
  public void close() {
    stopWatching.run();
    chunk = Chunks.END;
    body.close();
  }
}
