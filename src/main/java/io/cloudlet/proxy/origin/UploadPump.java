package io.cloudlet.proxy.origin;

import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.BodyPump;
import io.cloudlet.proxy.stream.EventLoop;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClientRequest;
import java.io.EOFException;
import java.time.Duration;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.TimeoutException;

/**
 * Streams a request's body to the origin, which may respond before it has read all of it. It runs
 * on one event loop.
 */
final class UploadPump {
  private static final Duration MAX_WAIT_FOR_CONTINUE = Duration.ofSeconds(3);

  private final EventLoop loop;
  private final boolean awaitsContinue;
  private final HttpClientRequest request;
  private final Duration timeout;
  private final BodyPump pump;
  private final Promise<Response> result = Promise.promise();
  private Runnable cancelDeadline = () -> {};

  UploadPump(
      EventLoop loop,
      HttpClientRequest request,
      OriginClient.RequestUpload upload,
      Duration timeout) {
    this.loop = loop;
    this.request = request;
    this.timeout = timeout;
    awaitsContinue = upload.awaitsContinue();
    if (upload.length() < 0) {
      request.setChunked(true);
    } else {
      request.putHeader("Content-Length", Long.toString(upload.length()));
    }
    pump = new BodyPump(loop, upload.body(), upload.length(), request);
  }

  /**
   * Runs the upload, and completes with the response. It fails if neither makes progress within the
   * timeout. {@code continued} completes if the origin sends a 100.
   */
  Future<Response> until(Future<Response> response, Future<Void> continued) {
    resetDeadline();
    Future<Void> sent =
        awaitContinue(continued).compose(given -> pump.run(bytes -> resetDeadline()));

    sent.onFailure(
        failure -> {
          // Only the client's failure is final. After a failed write, the origin's response may
          // still arrive.
          if (failure instanceof Problem) {
            result.tryFail(failure);
          }
        });
    response.onComplete(
        early -> {
          if (!result.tryComplete(new Response(early.head(), abandoning(early.body(), sent)))) {
            early.close();
          }
        },
        result::tryFail);
    return result
        .future()
        .andThen(
            settled -> {
              cancelDeadline.run();
              if (settled.failed()) {
                pump.stop(settled.cause());
              }
            });
  }

  // An origin that does not support Expect waits silently for the body, so the wait is limited.
  private Future<Void> awaitContinue(Future<Void> continued) {
    if (!awaitsContinue) {
      return Future.succeededFuture();
    }
    Promise<Void> given = Promise.promise();
    Runnable cancel =
        loop.after(
            Collections.min(List.of(MAX_WAIT_FOR_CONTINUE, timeout.dividedBy(2))),
            given::tryComplete);
    continued.onSuccess(given::tryComplete);
    result.future().onComplete(first -> given.tryFail("the origin did not ask for the body"));
    var unused = request.putHeader("Expect", "100-continue").sendHead();
    return given.future().andThen(decided -> cancel.run());
  }

  private void resetDeadline() {
    cancelDeadline.run();
    if (!result.future().isComplete()) {
      cancelDeadline =
          loop.after(
              timeout,
              () -> result.tryFail(new TimeoutException("the upload or its reply stalled")));
    }
  }

  // A connection with an unfinished request on it cannot go back to the pool.
  private Body abandoning(Body response, Future<Void> sent) {
    return new Body() {
      @Override
      public Future<Buffer> next() {
        return response.next();
      }

      @Override
      public void close() {
        response.close();
        if (!sent.succeeded()) {
          pump.stop(new EOFException("the origin has answered"));
          request.connection().close();
        }
      }
    };
  }
}
