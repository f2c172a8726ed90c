package io.cloudlet.proxy.peer;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.cluster.PeerRpc;
import io.cloudlet.cluster.SiteTls;
import io.cloudlet.proxy.connection.ConnectionLimit;
import io.cloudlet.proxy.message.TrafficStats;
import io.cloudlet.proxy.stream.BodyPump;
import io.cloudlet.proxy.stream.EventLoop;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.ClientAuth;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerOptions;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import java.io.EOFException;
import java.time.Duration;
import java.time.InstantSource;
import java.util.concurrent.Semaphore;
import java.util.function.LongConsumer;
import java.util.regex.Pattern;

/**
 * Serves the peer port on one event loop: probes, fetches, invalidations and RPCs from the site's
 * other nodes. Mutual TLS admits only a holder of the site's key.
 *
 * <p>Until a response ends, the server sends heartbeat frames at the period that the request names,
 * so that the peer can tell a slow response from a dead node.
 */
public final class PeerServer {
  private static final int MAX_REQUEST = 4 * 1024 * 1024;
  private static final int MIN_HEARTBEAT_MILLIS = 10;
  private static final Pattern NUMBER = Pattern.compile("\\d{1,9}");

  /** The operations that this node offers its peers. Their futures never fail. */
  public interface Service {
    Future<PeerResponse> fetch(PeerRequest request);

    Future<Void> invalidate(String url);

    boolean isListedInFull();
  }

  private final EventLoop loop;
  private final Service service;
  private final PeerRpc rpc;
  private final Semaphore transfers;
  private final TrafficStats traffic;
  private final InstantSource clock;

  public PeerServer(
      EventLoop loop,
      Service service,
      PeerRpc rpc,
      Semaphore transfers,
      TrafficStats traffic,
      InstantSource clock) {
    this.rpc = rpc;
    this.loop = loop;
    this.service = service;
    this.transfers = transfers;
    this.traffic = traffic;
    this.clock = clock;
  }

  public Future<HttpServer> listen(
      String host, int port, SiteTls tls, Duration idle, ConnectionLimit handshakes) {
    HttpServerOptions options =
        PeerTls.secure(new HttpServerOptions(), tls)
            .setClientAuth(ClientAuth.REQUIRED)
            .setIdleTimeout((int) idle.toSeconds());
    return new PeerListener(loop.vertx(), options, handshakes)
        .exceptionHandler(failedHandshake -> {})
        .connectionHandler(connection -> connection.exceptionHandler(endsInAClose -> {}))
        .requestHandler(this::handle)
        .listen(port, host);
  }

  private void handle(HttpServerRequest request) {
    if (PeerProtocol.PROBE.equals(request.path())) {
      request
          .end()
          .onSuccess(
              read ->
                  request
                      .response()
                      .end(
                          PeerFrame.END.with(
                              Buffer.buffer()
                                  .appendByte((byte) (service.isListedInFull() ? 1 : 0)))));
      return;
    }
    String size = requireNonNullElse(request.getHeader("content-length"), "");
    String heartbeat = requireNonNullElse(request.getHeader(PeerProtocol.HEARTBEAT_HEADER), "");
    String path = requireNonNullElse(request.path(), "");
    boolean isRpc = path.startsWith(PeerProtocol.CALL);
    if (!(isRpc || path.equals(PeerProtocol.FETCH) || path.equals(PeerProtocol.INVALIDATE))
        || !NUMBER.matcher(heartbeat).matches()
        || !NUMBER.matcher(size).matches()
        || Integer.parseInt(size) > MAX_REQUEST) {
      refuse(request);
      return;
    }
    Duration period =
        Duration.ofMillis(Math.max(MIN_HEARTBEAT_MILLIS, Integer.parseInt(heartbeat)));
    HttpServerResponse response = request.response().setChunked(true);
    request
        .body()
        .map(
            payload ->
                isRpc
                    ? handleRpc(response, path.substring(PeerProtocol.CALL.length()), payload)
                    : path.equals(PeerProtocol.FETCH)
                        ? fetch(response, PeerRequest.decode(payload))
                        : service
                            .invalidate(PeerRequest.decode(payload).url())
                            .compose(done -> response.end(PeerFrame.MISSING.alone())))
        .onComplete(
            responded -> sendHeartbeatsUntil(responded, response, period),
            malformed -> refuse(request));
  }

  private Future<Void> handleRpc(HttpServerResponse response, String name, Buffer payload) {
    return loop.await(rpc.receive(name, payload.getBytes()))
        .compose(
            result -> response.end(PeerFrame.END.with(Buffer.buffer(result))),
            failure ->
                response.end(
                    PeerFrame.LOST.with(
                        Buffer.buffer(
                            String.valueOf(
                                requireNonNullElse(failure.getCause(), failure).getMessage())))));
  }

  private Future<Void> fetch(HttpServerResponse response, PeerRequest request) {
    if (!transfers.tryAcquire()) {
      return response.end(PeerFrame.MISSING.alone());
    }
    return service
        .fetch(request)
        .compose(
            found ->
                send(
                    response,
                    found,
                    request.takesOver()
                        ? bytes -> {}
                        : traffic.on(request.url()).served().transfer()))
        .andThen(finished -> transfers.release());
  }

  private static void refuse(HttpServerRequest request) {
    request.response().setStatusCode(400).end().onComplete(sent -> request.connection().close());
  }

  private void sendHeartbeatsUntil(
      Future<Void> responded, HttpServerResponse response, Duration heartbeat) {
    if (response.ended()) {
      return;
    }
    Runnable stopHeartbeat =
        loop.every(
            heartbeat,
            () -> {
              if (!response.ended() && !response.closed() && !response.writeQueueFull()) {
                response.write(PeerFrame.ALIVE.alone());
              }
            });
    responded.onComplete(finished -> stopHeartbeat.run());
  }

  private Future<Void> send(HttpServerResponse response, PeerResponse result, LongConsumer count) {
    if (result instanceof PeerResponse.PeerCopy copy) {
      Buffer head =
          PeerFrame.HEAD.with(PeerProtocol.encode(copy.response().head(), clock.millis()));
      FramedBody frames =
          new FramedBody(head, copy.response().body(), copy.response().head().length(), count);
      BodyPump pump = new BodyPump(loop, frames, -1, response);
      response.closeHandler(closed -> pump.stop(new EOFException("the peer left")));
      return pump.run(bytes -> {});
    }
    if (result instanceof PeerResponse.SameBody same) {
      return response.end(PeerFrame.SAME.with(PeerProtocol.encode(same.head(), clock.millis())));
    }
    return response.end(
        (result == PeerResponse.None.ASK_ORIGIN ? PeerFrame.DIRECT : PeerFrame.MISSING).alone());
  }
}
