package io.cloudlet.proxy.origin;

import io.cloudlet.proxy.message.TrafficStats;
import io.cloudlet.proxy.stream.Body;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;

/** A client's reply from the origin. It tells prefetches that the backhaul is in use. */
record ClientTrafficBody(Body body, TrafficStats traffic) implements Body {
  @Override
  public Future<Buffer> next() {
    return body.next().andThen(arrived -> traffic.clientOnBackhaul());
  }

  @Override
  public void close() {
    body.close();
  }
}
