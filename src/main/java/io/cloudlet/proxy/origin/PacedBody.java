package io.cloudlet.delivery.origin;

import io.cloudlet.backhaul.Throttle;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.Loop;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;

/** Hands on each chunk only when the backhaul's rate allows, and so holds the sender back. */
final class PacedBody implements Body {
  private final Loop loop;
  private final Body body;
  private final Throttle throttle;

  PacedBody(Loop loop, Body body, Throttle throttle) {
    this.loop = loop;
    this.body = body;
    this.throttle = throttle;
  }

  @Override
  public Future<Buffer> next() {
    return body.next()
        .compose(
            chunk ->
                chunk.length() == 0
                    ? Future.succeededFuture(chunk)
                    : loop.await(throttle.pay(chunk.length())).map(chunk));
  }

  @Override
  public void close() {
    body.close();
  }
}
