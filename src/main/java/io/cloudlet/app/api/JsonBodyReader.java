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
 * Receives one JSON body on its event loop, within the bytes that all such bodies may hold. Jakarta
 * REST would keep a worker thread waiting for each, and the health checks need those too.
 */
final class JsonBodyReader {
  static final int MAX_BODY = 1024 * 1024;
  // So that a purge goes on while large bodies have used the budget up.
  private static final int FREE_BYTES = 8 * 1024;

  private final RoutingContext exchange;
  private final Semaphore budget;
  private final Duration silence;
  private final Promise<Buffer> whole = Promise.promise();
  private Buffer body = Buffer.buffer();
  private int charged;
  private long timer = -1;

  JsonBodyReader(RoutingContext exchange, Semaphore budget, Duration silence) {
    this.exchange = exchange;
    this.budget = budget;
    this.silence = silence;
  }

  static Problem tooLarge() {
    return new Problem(413, "A body may have at most 1 MiB.");
  }

  /** Fails with a {@link Problem}. The bytes count until the response has ended. */
  Future<Buffer> read() {
    HttpServerRequest request = exchange.request();
    if (request.isEnded()) {
      return Future.succeededFuture(body);
    }
    exchange.addEndHandler(over -> release());
    whole.future().onComplete(over -> exchange.vertx().cancelTimer(timer));
    if ("100-continue".equalsIgnoreCase(request.getHeader("Expect"))) {
      request.response().writeContinue();
    }
    restartTimer();
    request
        .handler(this::add)
        .endHandler(end -> whole.tryComplete(body))
        .exceptionHandler(cause -> whole.tryFail(new Problem(400, "The request's body broke off.")))
        .resume();
    return whole.future();
  }

  private void add(Buffer chunk) {
    if (whole.future().isComplete()) {
      return;
    }
    int length = body.length() + chunk.length();
    int due = Math.max(0, length - FREE_BYTES - charged);
    if (length > MAX_BODY) {
      whole.fail(tooLarge());
    } else if (!budget.tryAcquire(due)) {
      whole.fail(new Problem(503, "This node holds as many bytes of bodies as its heap allows."));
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
                Math.max(1, silence.toMillis()),
                over -> whole.tryFail(new Problem(408, "The request's body stalled.")));
  }

  private void release() {
    whole.tryFail(new Problem(400, "The request's body broke off."));
    body = Buffer.buffer();
    budget.release(charged);
    charged = 0;
  }
}
