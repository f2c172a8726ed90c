package io.cloudlet.delivery.origin;

import io.cloudlet.delivery.exchange.Meter;
import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.CheckedBody;
import io.cloudlet.delivery.stream.Loop;
import io.cloudlet.delivery.stream.StreamBody;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.store.ObjectFile;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpClient;
import io.vertx.core.http.HttpClientOptions;
import io.vertx.core.http.HttpClientRequest;
import io.vertx.core.http.HttpClientResponse;
import io.vertx.core.http.HttpClosedException;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.PoolOptions;
import io.vertx.core.http.RequestOptions;
import io.vertx.core.http.impl.Http1xClientConnection;
import io.vertx.core.net.NetSocket;
import io.vertx.core.net.TrustOptions;
import io.vertx.core.streams.ReadStream;
import java.io.IOException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** One event loop's pooled connections to origins, and single exchanges on them. */
final class OriginConnections {
  private static final int LARGEST_HEAD = 64 * 1024;
  private static final int SMALLEST_CHUNK = 1024;
  private static final int SMALLEST_BUFFER = 8 * 1024;
  private static final int LARGEST_BUFFER = 4 * 1024 * 1024;

  private final Loop loop;
  private final Backhaul backhaul;
  private final HttpClient client;

  OriginConnections(Loop loop, Backhaul backhaul) {
    this.loop = loop;
    this.backhaul = backhaul;
    HttpClientOptions options =
        new HttpClientOptions()
            .setConnectTimeout((int) backhaul.timeout().toMillis())
            .setMaxChunkSize(ObjectFile.BLOCK_SIZE)
            .setMaxHeaderSize(LARGEST_HEAD);
    if (backhaul.trust() != null) {
      options.setTrustOptions(TrustOptions.wrap(backhaul.trust()));
    }
    if (backhaul.throttle().isLimited()) {
      // What fits a buffer crosses the link unpaced, so buffers hold about a second of the rate.
      long rate = backhaul.throttle().bytesPerSecond();
      options.setMaxChunkSize(
          (int) Math.max(SMALLEST_CHUNK, Math.min(ObjectFile.BLOCK_SIZE, rate / 20)));
      if (rate / 2 < LARGEST_BUFFER) {
        options.setReceiveBufferSize((int) Math.max(SMALLEST_BUFFER, rate / 2));
      }
    }
    client =
        loop.vertx()
            .createHttpClient(
                options,
                new PoolOptions()
                    .setHttp1MaxSize(backhaul.connections())
                    .setMaxWaitQueueSize(8 * backhaul.connections()));
  }

  /** If {@code unwanted} completes before the head is here, the exchange is broken off. */
  Future<Reply> exchange(
      HttpMethod method,
      Endpoint place,
      Fields fields,
      OriginClient.@Nullable Upload upload,
      Meter meter,
      Future<Void> unwanted) {
    boolean repeatable =
        upload == null
            ? method.equals(HttpMethod.GET) || method.equals(HttpMethod.HEAD)
            : upload.whole() != null;
    return open(method, place)
        .compose(
            request -> {
              boolean reused = prepare(request, fields);
              Future<Reply> reply =
                  unwanted.isComplete()
                      ? Future.failedFuture("no one waits for the reply")
                      : send(request, upload, meter);
              unwanted.onSuccess(
                  gone -> {
                    if (!reply.isComplete()) {
                      request.reset();
                    }
                  });
              return reply.recover(
                  failure -> {
                    request.reset();
                    // The origin may close an idle connection just as it is used. Each retry uses
                    // one up.
                    boolean closedIdle =
                        reused
                            && (failure instanceof HttpClosedException
                                || failure instanceof IOException);
                    return repeatable && closedIdle && !unwanted.isComplete()
                        ? exchange(method, place, fields, upload, meter, unwanted)
                        : Future.failedFuture(failure);
                  });
            });
  }

  Future<OriginClient.Upgrade> upgrade(Endpoint place, Fields fields, Meter meter) {
    return open(HttpMethod.GET, place)
        .compose(
            request -> {
              prepare(request, fields);
              long sentAt = backhaul.clock().millis();
              Future<OriginClient.Upgrade> upgrade =
                  request
                      .connect()
                      .map(
                          response -> {
                            if (response.statusCode() != 101) {
                              return new OriginClient.Upgrade(
                                  replyOf(request, response, sentAt, meter),
                                  null,
                                  request.connection()::close);
                            }
                            // The socket of response.netSocket() never says that a write is done.
                            response.exceptionHandler(endsWithTheSocket -> {});
                            NetSocket socket =
                                ((Http1xClientConnection) request.connection()).toNetSocket();
                            return new OriginClient.Upgrade(
                                new Reply(
                                    ReplyHead.received(
                                        101, Fields.from(response.headers()), sentAt, sentAt),
                                    bodyOf(
                                        socket, StreamBody.WHILE_CONNECTED, meter, socket::close)),
                                socket,
                                socket::close);
                          });
              return loop.within(backhaul.timeout(), upgrade)
                  .onFailure(failure -> request.connection().close());
            });
  }

  private Future<HttpClientRequest> open(HttpMethod method, Endpoint place) {
    RequestOptions options =
        new RequestOptions()
            .setMethod(method)
            .setHost(place.host())
            .setPort(place.port())
            .setSsl(place.tls())
            .setURI(place.target())
            .setConnectTimeout(backhaul.timeout().toMillis());
    // A request waits for the bytes that are already owed.
    Future<Void> turn =
        backhaul.throttle().isLimited()
            ? loop.await(backhaul.throttle().pay(0))
            : Future.succeededFuture();
    return turn.compose(come -> client.request(options));
  }

  /** Returns whether the connection has been used before. */
  private boolean prepare(HttpClientRequest request, Fields fields) {
    request.exceptionHandler(reportedByTheResponse -> {});
    request.connection().exceptionHandler(reportedByTheRequest -> {});
    boolean reused = ReplyGuard.expectReplyOn(request.connection());
    try {
      fields
          .appending("Via", backhaul.via())
          .lines()
          .forEach(line -> request.headers().add(line.name(), line.value()));
    } catch (IllegalArgumentException illegalField) {
      request.reset();
      throw new Problem(400, "The request has a header field that is not valid.");
    }
    return reused;
  }

  private Future<Reply> send(
      HttpClientRequest request, OriginClient.@Nullable Upload upload, Meter meter) {
    long sentAt = backhaul.clock().millis();
    Future<Reply> reply =
        request.response().map(response -> replyOf(request, response, sentAt, meter));
    if (upload == null || upload.whole() != null) {
      var unused = upload == null ? request.end() : request.end(upload.whole());
      return loop.within(backhaul.timeout(), reply, Reply::close);
    }
    return new Uploading(loop, request, upload, backhaul.timeout()).until(reply);
  }

  private Reply replyOf(
      HttpClientRequest request, HttpClientResponse response, long sentAt, Meter meter) {
    Body body = bodyOf(response, backhaul.timeout(), meter, request::reset);
    int status = response.statusCode();
    if (status < 200 || status > 999) {
      throw OriginFailure.ofStatus(status);
    }
    ReplyHead head =
        ReplyHead.received(
            status, Fields.from(response.headers()), sentAt, backhaul.clock().millis());
    boolean bodiless = status == 304 || request.getMethod().equals(HttpMethod.HEAD);
    return new Reply(head, new CheckedBody(body, bodiless ? 0 : head.length(), OriginFailure::of));
  }

  private Body bodyOf(ReadStream<Buffer> stream, Duration silence, Meter meter, Runnable abort) {
    StreamBody body = new StreamBody(loop, stream, silence, meter.downloaded().transfer(), abort);
    return backhaul.throttle().isLimited()
        ? new PacedBody(loop, body, backhaul.throttle())
        : body.gathering();
  }
}
