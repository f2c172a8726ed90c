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
 * One event loop's pooled connections to origins, and single exchanges on them. A connection that
 * an origin may have logged in is never in the shared pool: it lasts as long as its client's.
 */
final class OriginConnections {
  private static final int MAX_HEAD = 64 * 1024;
  private static final int SMALLEST_CHUNK = 1024;
  private static final int SMALLEST_BUFFER = 8 * 1024;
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
            .setMaxChunkSize(ObjectFile.BLOCK_SIZE)
            .setMaxHeaderSize(MAX_HEAD);
    if (originContext.trust() != null) {
      options.setTrustOptions(TrustOptions.wrap(originContext.trust()));
    }
    if (originContext.throttle().isLimited()) {
      // What fits a buffer crosses the link unpaced, so buffers hold about a second of the rate.
      long rate = originContext.throttle().bytesPerSecond();
      options.setMaxChunkSize(
          (int) Math.max(SMALLEST_CHUNK, Math.min(ObjectFile.BLOCK_SIZE, rate / 20)));
      if (rate / 2 < MAX_BUFFER) {
        options.setReceiveBufferSize((int) Math.max(SMALLEST_BUFFER, rate / 2));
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

  boolean hasWaiters() {
    return waiters > 0;
  }

  /** {@code earlyHints} hears the headers of each 103. */
  Future<Response> exchange(
      OriginRequest asked, Endpoint place, Headers headers, Consumer<Headers> earlyHints) {
    Future<Void> unwanted = asked.unwanted();
    return open(asked, place)
        .compose(
            request -> {
              ResponseFramingGuard guard = prepare(asked, request, headers);
              guard.onEarlyHints(earlyHints);
              boolean reused = guard.isReused();
              Future<Response> reply =
                  unwanted.isComplete()
                      ? Future.failedFuture("no one waits for the reply")
                      : send(request, asked, guard);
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
                    return asked.isRepeatable() && closedIdle && !unwanted.isComplete()
                        ? exchange(asked, place, headers, earlyHints)
                        : Future.failedFuture(failure);
                  });
            });
  }

  Future<OriginClient.Upgrade> upgrade(OriginRequest asked, Endpoint place, Headers headers) {
    TrafficMeter meter = asked.meter();
    return open(asked, place)
        .compose(
            request -> {
              prepare(asked, request, headers);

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
                            // The socket of response.netSocket() never says that a write is done.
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

  private Future<HttpClientRequest> open(OriginRequest asked, Endpoint place) {
    // A request waits for the bytes that are already owed. It never connects while the loop is
    // reading sockets: it could get the descriptor, and so the events, of one just closed.
    Future<Void> turn =
        originContext.throttle().isLimited()
            ? loop.await(originContext.throttle().pay(0))
            : Future.future(later -> loop.soon(later::complete));
    return turn.compose(come -> addressesOf(place))
        .compose(
            addresses ->
                new ConnectionRace(
                        loop,
                        addresses,
                        address -> connect(asked, place, address),
                        address -> originContext.addresses().reached(place, address))
                    .run());
  }

  private Future<List<InetAddress>> addressesOf(Endpoint place) {
    return loop.within(originContext.timeout(), originContext.addresses().of(loop, place))
        .recover(silent -> Future.failedFuture(new UnknownHostException(place.host())));
  }

  private Future<HttpClientRequest> connect(
      OriginRequest asked, Endpoint place, InetAddress address) {
    Future<HttpClientRequest> request =
        poolFor(asked.login())
            .request(
                new RequestOptions()
                    .setMethod(asked.method())
                    .setServer(
                        SocketAddress.inetSocketAddress(
                            new InetSocketAddress(address, place.port())))
                    .setHost(place.host())
                    .setPort(place.port())
                    .setSsl(place.tls())
                    .setURI(place.target())
                    .setConnectTimeout(originContext.timeout().toMillis()));
    waiters++;
    return request.andThen(over -> waiters--);
  }

  private ResponseFramingGuard prepare(
      OriginRequest asked, HttpClientRequest request, Headers headers) {
    request.exceptionHandler(reportedByTheResponse -> {});
    request.connection().exceptionHandler(reportedByTheRequest -> {});
    ResponseFramingGuard guard = ResponseFramingGuard.expectReplyOn(request.connection(), options);
    if (asked.login() == null
        && RequestCredentials.logsInConnection(headers.get("authorization"))) {
      guard.closeAfterReply();
    }

    try {
      headers
          .appending("Via", originContext.via())
          .lines()
          .forEach(line -> request.headers().add(line.name(), line.value()));
    } catch (IllegalArgumentException illegalField) {
      request.reset();
      throw new Problem(400, "The request has a header field that is not valid.");
    }
    return guard;
  }

  private Future<Response> send(
      HttpClientRequest request, OriginRequest asked, ResponseFramingGuard guard) {
    OriginClient.RequestUpload upload = asked.upload();
    long sentAt = originContext.clock().millis();
    Future<Response> reply =
        request.response().map(response -> responseOf(request, response, sentAt, asked.meter()));
    if (upload == null || upload.whole() != null) {
      var unused = upload == null ? request.end() : request.end(upload.whole());
      return loop.within(originContext.timeout(), reply, Response::close);
    }
    return new UploadPump(loop, request, upload, originContext.timeout())
        .until(reply, guard.continued());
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
