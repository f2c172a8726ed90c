package io.cloudlet.proxy.origin;

import static java.util.Objects.requireNonNull;

import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.RequestCredentials;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.proxy.message.OriginFailure;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.message.TrafficMeter;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.CheckedBody;
import io.cloudlet.proxy.stream.EventLoop;
import io.cloudlet.proxy.stream.StreamBody;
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
import io.vertx.core.net.SocketAddress;
import io.vertx.core.net.TrustOptions;
import io.vertx.core.streams.ReadStream;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.time.Duration;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One event loop's connection pools to origins, and single request-response exchanges on them. A
 * connection that the origin may have authenticated, as with NTLM, is never reused from the shared
 * pool. It has a pool of its own, which closes with the client's connection.
 */
final class OriginConnections {
  // Vert.x queues several chunks of a paused response on the heap, so they must be small.
  private static final int MAX_CHUNK = 16 * 1024;
  private static final int MAX_HEAD = 64 * 1024;
  private static final int MIN_CHUNK = 1024;
  private static final int MIN_BUFFER = 8 * 1024;
  private static final int MAX_BUFFER = 4 * 1024 * 1024;

  private final EventLoop loop;
  private final OriginContext originContext;
  private final HttpClientOptions options;
  private final HttpClient shared;
  private final IdentityHashMap<Future<Void>, HttpClient> byLogin = new IdentityHashMap<>();
  private int waiters;

  OriginConnections(EventLoop loop, OriginContext originContext) {
    this.loop = loop;
    this.originContext = originContext;
    options =
        new HttpClientOptions()
            .setConnectTimeout((int) originContext.timeout().toMillis())
            .setMaxChunkSize(MAX_CHUNK)
            .setMaxHeaderSize(MAX_HEAD);
    if (originContext.trust() != null) {
      options.setTrustOptions(TrustOptions.wrap(originContext.trust()));
    }
    if (originContext.throttle().isLimited()) {
      // Bytes that fit a buffer cross the link unpaced, so buffers hold about a second of the rate.
      long rate = originContext.throttle().bytesPerSecond();
      options.setMaxChunkSize((int) Math.max(MIN_CHUNK, Math.min(MAX_CHUNK, rate / 20)));
      if (rate / 2 < MAX_BUFFER) {
        options.setReceiveBufferSize((int) Math.max(MIN_BUFFER, rate / 2));
      }
    }
    shared = poolOf(originContext.connections());
  }

  private HttpClient poolOf(int connections) {
    return loop.vertx()
        .createHttpClient(
            options,
            new PoolOptions().setHttp1MaxSize(connections).setMaxWaitQueueSize(8 * connections));
  }

  private HttpClient poolFor(@Nullable Future<Void> login) {
    if (login == null) {
      return shared;
    }
    HttpClient own = byLogin.get(login);
    if (own == null) {
      own = poolOf(1);
      byLogin.put(login, own);
      login.onComplete(closed -> loop.soon(() -> requireNonNull(byLogin.remove(login)).close()));
    }
    return own;
  }

  EventLoop loop() {
    return loop;
  }

  boolean hasWaiters() {
    return waiters > 0;
  }

  /** Sends one request. {@code earlyHints} gets the headers of each 103. */
  Future<Response> exchange(
      OriginRequest originRequest,
      Upstream upstream,
      Headers headers,
      Consumer<Headers> earlyHints) {
    Future<Void> unwanted = originRequest.unwanted();
    return open(originRequest, upstream)
        .compose(
            request -> {
              ResponseFramingGuard guard = prepare(originRequest, request, headers);
              guard.onEarlyHints(earlyHints);
              boolean reused = guard.isReused();
              Future<Response> pendingResponse =
                  unwanted.isComplete()
                      ? Future.failedFuture("no one waits for the reply")
                      : send(request, originRequest, guard);
              unwanted.onSuccess(
                  gone -> {
                    if (!pendingResponse.isComplete()) {
                      request.reset();
                    }
                  });
              return pendingResponse.recover(
                  failure -> {
                    request.reset();
                    // The origin may close an idle connection just as it is reused. Retries are
                    // bounded, because each discards one pooled connection.
                    boolean closedIdle =
                        reused
                            && (failure instanceof HttpClosedException
                                || failure instanceof IOException);
                    return originRequest.isRepeatable() && closedIdle && !unwanted.isComplete()
                        ? exchange(originRequest, upstream, headers, earlyHints)
                        : Future.failedFuture(failure);
                  });
            });
  }

  Future<OriginClient.Upgrade> upgrade(
      OriginRequest originRequest, Upstream upstream, Headers headers) {
    TrafficMeter meter = originRequest.meter();
    return open(originRequest, upstream)
        .compose(
            request -> {
              prepare(originRequest, request, headers);

              long sentAt = originContext.clock().millis();
              Future<OriginClient.Upgrade> upgrade =
                  request
                      .connect()
                      .map(
                          response -> {
                            if (response.statusCode() != 101) {
                              return new OriginClient.Upgrade(
                                  responseOf(request, response, sentAt, meter),
                                  null,
                                  request.connection()::close);
                            }
                            // The socket from response.netSocket() never reports that a write has
                            // completed.
                            response.exceptionHandler(endsWithTheSocket -> {});
                            NetSocket socket =
                                ((Http1xClientConnection) request.connection()).toNetSocket();
                            return new OriginClient.Upgrade(
                                new Response(
                                    ResponseHead.received(
                                        101, Headers.from(response.headers()), sentAt, sentAt),
                                    bodyOf(
                                        socket, StreamBody.WHILE_CONNECTED, meter, socket::close)),
                                socket,
                                socket::close);
                          });
              return loop.within(originContext.timeout(), upgrade)
                  .onFailure(failure -> request.connection().close());
            });
  }

  private Future<HttpClientRequest> open(OriginRequest originRequest, Upstream upstream) {
    Endpoint endpoint = upstream.endpoint();
    // With a rate limit, a request queues behind the bytes that are waiting for the throttle. It
    // never connects while the event loop is reading sockets, because it could get the descriptor,
    // and so the pending events, of a socket that was just closed.
    Future<Void> turn =
        originContext.throttle().isLimited()
            ? loop.await(originContext.throttle().acquire(0))
            : Future.future(later -> loop.soon(later::complete));
    return turn.compose(come -> addressesOf(endpoint))
        .map(addresses -> originContext.upstreams().permitted(upstream, addresses))
        .compose(
            addresses ->
                new ConnectionRace(
                        loop,
                        addresses,
                        address -> connect(originRequest, endpoint, address),
                        address -> originContext.addresses().reached(endpoint, address))
                    .run());
  }

  private Future<List<InetAddress>> addressesOf(Endpoint endpoint) {
    return loop.within(originContext.timeout(), originContext.addresses().of(loop, endpoint))
        .recover(silent -> Future.failedFuture(new UnknownHostException(endpoint.host())));
  }

  private Future<HttpClientRequest> connect(
      OriginRequest originRequest, Endpoint endpoint, InetAddress address) {
    Future<HttpClientRequest> request =
        poolFor(originRequest.login())
            .request(
                new RequestOptions()
                    .setMethod(originRequest.method())
                    .setServer(
                        SocketAddress.inetSocketAddress(
                            new InetSocketAddress(address, endpoint.port())))
                    .setHost(endpoint.host())
                    .setPort(endpoint.port())
                    .setSsl(endpoint.tls())
                    .setURI(endpoint.target())
                    .setConnectTimeout(originContext.timeout().toMillis()));
    waiters++;
    return request.andThen(over -> waiters--);
  }

  private ResponseFramingGuard prepare(
      OriginRequest originRequest, HttpClientRequest request, Headers headers) {
    request.exceptionHandler(reportedByTheResponse -> {});
    request.connection().exceptionHandler(reportedByTheRequest -> {});
    ResponseFramingGuard guard =
        ResponseFramingGuard.expectResponseOn(request.connection(), options);
    if (originRequest.login() == null
        && RequestCredentials.logsInConnection(headers.get("authorization"))) {
      guard.closeAfterResponse();
    }

    try {
      headers
          .appending("Via", originContext.via())
          .lines()
          .forEach(line -> request.headers().add(line.name(), line.value()));
    } catch (IllegalArgumentException illegalHeader) {
      request.reset();
      throw new Problem(400, "The request has a header field that is not valid.");
    }
    return guard;
  }

  private Future<Response> send(
      HttpClientRequest request, OriginRequest originRequest, ResponseFramingGuard guard) {
    OriginClient.RequestUpload upload = originRequest.upload();
    long sentAt = originContext.clock().millis();
    Future<Response> pendingResponse =
        request
            .response()
            .map(response -> responseOf(request, response, sentAt, originRequest.meter()));
    if (upload == null || upload.whole() != null) {
      var unused = upload == null ? request.end() : request.end(upload.whole());
      return loop.within(originContext.timeout(), pendingResponse, Response::close);
    }
    return new UploadPump(loop, request, upload, originContext.timeout())
        .until(pendingResponse, guard.continued());
  }

  private Response responseOf(
      HttpClientRequest request, HttpClientResponse response, long sentAt, TrafficMeter meter) {
    Body body = bodyOf(response, originContext.timeout(), meter, request::reset);
    int status = response.statusCode();
    if (status < 200 || status > 999) {
      throw OriginFailure.ofStatus(status);
    }
    ResponseHead head =
        originContext.headOf(request.getHost(), status, Headers.from(response.headers()), sentAt);
    boolean bodiless = status == 304 || request.getMethod().equals(HttpMethod.HEAD);
    return new Response(
        head, new CheckedBody(body, bodiless ? 0 : head.length(), OriginFailure::of));
  }

  private Body bodyOf(
      ReadStream<Buffer> stream, Duration silence, TrafficMeter meter, Runnable abort) {
    StreamBody body = new StreamBody(loop, stream, silence, meter.downloaded().transfer(), abort);
    return originContext.throttle().isLimited()
        ? new PacedBody(loop, body, originContext.throttle())
        : body.gathering();
  }
}
