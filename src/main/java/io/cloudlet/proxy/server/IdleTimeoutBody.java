package io.cloudlet.proxy.server;

import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.Chunks;
import io.cloudlet.proxy.stream.EventLoop;
import io.cloudlet.proxy.stream.SplitBody;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import java.time.Duration;

/**
 * A response body with an idle timeout of its own, for where the connection's timeout does not
 * help. One HTTP/2 stream, for example, can stall while its connection stays busy.
 */
final class IdleTimeoutBody implements Body {
  // A client that stalls keeps one copy on the heap for each of its streams.
  private static final int MAX_COPY = 96 * 1024;

  private final Body body;
  private final Runnable stopWatching;
  private boolean moved = true;

  /** Wraps a body. {@code reset} runs if no chunk is taken for a whole period of {@code idle}. */
  IdleTimeoutBody(EventLoop loop, Body body, Duration idle, Runnable reset) {
    this.body = new SplitBody(body, MAX_COPY);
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
    return body.next().map(chunk -> Chunks.wrap(chunk.getBytes(), 0, chunk.length()));
  }

  @Override
  public void close() {
    stopWatching.run();
    body.close();
  }
}
