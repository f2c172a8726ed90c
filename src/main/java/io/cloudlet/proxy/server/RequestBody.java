package io.cloudlet.proxy.server;

import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.origin.OriginClient;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.CheckedBody;
import io.cloudlet.proxy.stream.EventLoop;
import io.cloudlet.proxy.stream.StreamBody;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.TimeoutException;
import org.jspecify.annotations.Nullable;

/** The body that a client uploads, with a limit on its size. It fails with a {@link Problem}. */
final class RequestBody implements Body {
  private final Body body;
  private final long limit;
  private @Nullable Buffer peeked;
  private Runnable beforeFirstRead = () -> {};
  private long received;

  private RequestBody(Body body, long limit) {
    this.body = body;
    this.limit = limit;
  }

  /**
   * Returns the upload, or empty if the request has no body. Call this in the same task of the
   * event loop in which the request arrived.
   */
  static Future<Optional<OriginClient.RequestUpload>> of(
      EventLoop loop, HttpServerRequest request, long limit, Duration idle) {
    String declared = request.getHeader("content-length");
    String coding = request.getHeader("transfer-encoding");

    if (coding == null && declared == null && !RequestHeads.isHttp2(request)) {
      return Future.succeededFuture(Optional.empty());
    }
    long length = coding == null && declared != null ? Long.parseLong(declared) : -1;
    if (length > limit) {
      throw tooLarge(limit);
    }

    RequestBody body =
        new RequestBody(
            new CheckedBody(
                new StreamBody(loop, request, idle, bytes -> {}, () -> {}),
                length,
                failure ->
                    failure instanceof TimeoutException
                        ? new Problem(408, "The request's body stalled.")
                        : new Problem(400, "The request's body broke off.")),
            limit);
    boolean awaitsContinue = length != 0 && RequestHeads.expectsContinue(request);
    if (awaitsContinue) {
      body.continueOnFirstRead(request);
    }
    Optional<OriginClient.RequestUpload> upload =
        Optional.of(new OriginClient.RequestUpload(body, length, null, awaitsContinue));
    if (coding != null || declared != null || awaitsContinue) {
      return Future.succeededFuture(upload);
    }
    // HTTP/2 need not say whether a body follows, and many origins refuse an empty one in chunks.
    return body.next()
        .onFailure(failure -> body.close())
        .map(
            first -> {
              body.peeked = first;
              return upload.filter(unused -> first.length() > 0);
            });
  }

  // 100 Continue is sent only when the body is first read. If it is never read, the client may or
  // may not send it, so the connection cannot carry another request.
  private void continueOnFirstRead(HttpServerRequest request) {
    HttpServerResponse response = request.response();
    if (!RequestHeads.isHttp2(request)) {
      response.putHeader("Connection", "close");
    }
    beforeFirstRead =
        () -> {
          if (!response.headWritten() && !response.closed()) {
            if (!RequestHeads.requestsClose(request)) {
              response.headers().remove("Connection");
            }
            response.writeContinue();
          }
        };
  }

  private static Problem tooLarge(long limit) {
    return new Problem(413, "The request's body may have at most " + limit + " bytes.");
  }

  @Override
  public Future<Buffer> next() {
    beforeFirstRead.run();
    beforeFirstRead = () -> {};
    Buffer first = peeked;
    peeked = null;
    return first != null
        ? Future.succeededFuture(first)
        : body.next()
            .map(
                chunk -> {
                  received += chunk.length();
                  if (received > limit) {
                    throw tooLarge(limit);
                  }
                  return chunk;
                });
  }

  @Override
  public void close() {
    body.close();
  }
}
