package io.cloudlet.app.api;

import io.cloudlet.proxy.message.Problem;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.RoutingContext;
import java.time.Duration;
import java.util.concurrent.Semaphore;

/**
 * Reads one JSON request body on its event loop, within a byte budget that all such bodies share.
 * Jakarta REST would block a worker thread for each body, and the health checks need those threads
 * too.
 */
final class JsonBodyReader {
  static final int MAX_BODY = 1024 * 1024;
  // The first bytes are not charged, so a purge still works when large bodies have used up the
  // budget.
  private static final int FREE_BYTES = 8 * 1024;

  private final RoutingContext exchange;
  private final Semaphore budget;
  private final Duration idleTimeout;
  private final Promise<Buffer> result = Promise.promise();
  private Buffer body = Buffer.buffer();
  private int charged;
  private long timer = -1;

  JsonBodyReader(RoutingContext exchange, Semaphore budget, Duration idleTimeout) {
    this.exchange = exchange;
    this.budget = budget;
    this.idleTimeout = idleTimeout;
  }

  static Problem tooLarge() {
    return new Problem(413, "A body may have at most 1 MiB.");
  }

  /**
   * Reads the body, or fails with a {@link Problem}. Its bytes stay charged until the response has
   * ended.
   */
  Future<Buffer> read() {
    HttpServerRequest request = exchange.request();
    if (request.isEnded()) {
      return Future.succeededFuture(body);
    }
    exchange.addEndHandler(done -> release());
    result.future().onComplete(done -> exchange.vertx().cancelTimer(timer));
    if ("100-continue".equalsIgnoreCase(request.getHeader("Expect"))) {
      request.response().writeContinue();
    }
    restartTimer();
    request
        .handler(this::add)
        .endHandler(end -> result.tryComplete(body))
        .exceptionHandler(
            cause -> result.tryFail(new Problem(400, "The request's body broke off.")))
        .resume();
    return result.future();
  }

  private void add(Buffer chunk) {
    if (result.future().isComplete()) {
      return;
    }
    int length = body.length() + chunk.length();
    int due = Math.max(0, length - FREE_BYTES - charged);
    if (length > MAX_BODY) {
      result.fail(tooLarge());
    } else if (!budget.tryAcquire(due)) {
      result.fail(new Problem(503, "This node holds as many bytes of bodies as its heap allows."));
    } else {
      charged += due;
      body.appendBuffer(chunk);
      restartTimer();
    }
  }

  private void restartTimer() {
    exchange.vertx().cancelTimer(timer);
    timer =
        exchange
            .vertx()
            .setTimer(
                Math.max(1, idleTimeout.toMillis()),
                done -> result.tryFail(new Problem(408, "The request's body stalled.")));
  }

  private void release() {
    result.tryFail(new Problem(400, "The request's body broke off."));
    body = Buffer.buffer();
    budget.release(charged);
    charged = 0;
  }
}
