package io.cloudlet.proxy.origin;

import io.cloudlet.proxy.message.TrafficStats;
import io.cloudlet.proxy.stream.Body;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;

/**
 * An origin body that is fetched for a client. Each chunk records that clients are using the
 * backhaul, so that prefetches can yield to them.
 */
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
