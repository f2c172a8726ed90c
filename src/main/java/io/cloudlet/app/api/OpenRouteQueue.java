package io.cloudlet.app.api;

import io.vertx.core.Context;
import io.vertx.core.Vertx;
import io.vertx.ext.web.RoutingContext;
import java.util.LinkedHashSet;
import java.util.Set;

/**
 * Limits how many requests to routes that need no token are inside Quarkus at a time. Quarkus's own
 * queue is unbounded, and keeps the work of clients that have left. This queue drops a request when
 * its client leaves, so the port's connection limit bounds it. All event loops share it.
 */
final class OpenRouteQueue {
  // A permit is normally released when the response's head is sent. This timeout covers a route
  // that never sends one, because its client has left.
  private static final int MAX_PERMIT_MILLIS = 5000;

  private record Waiting(RoutingContext exchange, Context context) {}

  private final Set<Waiting> waiting = new LinkedHashSet<>();
  private int freePermits;

  OpenRouteQueue(int permits) {
    freePermits = permits;
  }

  /** Passes the request on once it has a permit. Call this on the request's event loop. */
  void add(RoutingContext exchange) {
    Waiting request = new Waiting(exchange, exchange.vertx().getOrCreateContext());
    if (acquireOrEnqueue(request)) {
      run(exchange);
    } else {
      exchange.addEndHandler(done -> remove(request));
    }
  }

  private synchronized boolean acquireOrEnqueue(Waiting request) {
    if (freePermits == 0) {
      waiting.add(request);
      return false;
    }
    freePermits--;
    return true;
  }

  private synchronized void remove(Waiting request) {
    waiting.remove(request);
  }

  private void run(RoutingContext exchange) {
    if (exchange.response().closed()) {
      releasePermit();
      return;
    }
    Vertx vertx = exchange.vertx();
    long timer = vertx.setTimer(MAX_PERMIT_MILLIS, done -> releasePermit());
    exchange.addHeadersEndHandler(
        sent -> {
          if (vertx.cancelTimer(timer)) {
            releasePermit();
          }
        });
    exchange.next();
  }

  private synchronized void releasePermit() {
    if (waiting.isEmpty()) {
      freePermits++;
      return;
    }
    Waiting next = waiting.iterator().next();
    waiting.remove(next);
    next.context().runOnContext(now -> run(next.exchange()));
  }
}
