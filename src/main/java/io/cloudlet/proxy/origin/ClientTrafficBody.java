package io.cloudlet.delivery.origin;

import io.cloudlet.delivery.exchange.Traffic;
import io.cloudlet.delivery.stream.Body;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;

/** A client's reply from the origin. It tells prefetches that the backhaul is in use. */
record ClientsBody(Body body, Traffic traffic) implements Body {
  @Override
  public Future<Buffer> next() {
    return body.next().andThen(arrived -> traffic.clientOnBackhaul());
  }

  @Override
  public void close() {
    body.close();
  }
}
