package io.cloudlet.app.api;

import io.vertx.core.Context;
import io.vertx.core.Vertx;
import io.vertx.ext.web.RoutingContext;
import java.util.LinkedHashSet;
import java.util.Set;

/**
 * Lets a few requests that need no token into Quarkus at a time. Its own queue has no bound, and
 * keeps the work of clients that have left. This one holds only open requests, which the port
 * bounds.
 */
final class OpenRouteQueue {
  // A route that gives up on a client that has left never sends a head.
  private static final int MAX_TURN_MILLIS = 5000;

  private record Waiting(RoutingContext exchange, Context context) {}

  private final Set<Waiting> waiting = new LinkedHashSet<>();
  private int freeTurns;

  OpenRouteQueue(int turns) {
    freeTurns = turns;
  }

  /** Call this on the request's event loop. It passes the request on in its turn. */
  void add(RoutingContext exchange) {
    Waiting request = new Waiting(exchange, exchange.vertx().getOrCreateContext());
    if (takeTurnOrWait(request)) {
      run(exchange);
    } else {
      exchange.addEndHandler(over -> remove(request));
    }
  }

  private synchronized boolean takeTurnOrWait(Waiting request) {
    if (freeTurns == 0) {
      waiting.add(request);
      return false;
    }
    freeTurns--;
    return true;
  }

  private synchronized void remove(Waiting request) {
    waiting.remove(request);
  }

  private void run(RoutingContext exchange) {
    if (exchange.response().closed()) {
      passTurnOn();
      return;
    }
    Vertx vertx = exchange.vertx();
    long timer = vertx.setTimer(MAX_TURN_MILLIS, over -> passTurnOn());
    exchange.addHeadersEndHandler(
        sent -> {
          if (vertx.cancelTimer(timer)) {
            passTurnOn();
          }
        });
    exchange.next();
  }

  private synchronized void passTurnOn() {
    if (waiting.isEmpty()) {
      freeTurns++;
      return;
    }
    Waiting next = waiting.iterator().next();
    waiting.remove(next);
    next.context().runOnContext(now -> run(next.exchange()));
  }
}
