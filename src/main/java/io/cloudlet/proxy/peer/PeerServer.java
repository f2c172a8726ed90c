package io.cloudlet.delivery.peer;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.cluster.PeerCalls;
import io.cloudlet.cluster.SiteTls;
import io.cloudlet.delivery.connection.ConnectionLimit;
import io.cloudlet.delivery.exchange.Traffic;
import io.cloudlet.delivery.stream.Loop;
import io.cloudlet.delivery.stream.Pump;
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

/** The peer port. Only a holder of the site's key gets past the handshake. */
public final class PeerServer {
  private static final int LARGEST_REQUEST = 4 * 1024 * 1024;
  private static final int SHORTEST_HEARTBEAT_MILLIS = 10;
  private static final Pattern NUMBER = Pattern.compile("\\d{1,9}");

  /** What the node does for its peers. No call fails. */
  public interface Service {
    Future<PeerAnswer> fetch(PeerAsk ask);

    Future<Void> invalidate(String url);

    boolean isListedInFull();
  }

  private final Loop loop;
  private final Service service;
  private final PeerCalls calls;
  private final Semaphore transfers;
  private final Traffic traffic;
  private final InstantSource clock;

  public PeerServer(
      Loop loop,
      Service service,
      PeerCalls calls,
      Semaphore transfers,
      Traffic traffic,
      InstantSource clock) {
    this.calls = calls;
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
                          Frame.END.with(
                              Buffer.buffer()
                                  .appendByte((byte) (service.isListedInFull() ? 1 : 0)))));
      return;
    }
    String size = requireNonNullElse(request.getHeader("content-length"), "");
    String heartbeat = requireNonNullElse(request.getHeader(PeerProtocol.HEARTBEAT_FIELD), "");
    String path = requireNonNullElse(request.path(), "");
    boolean call = path.startsWith(PeerProtocol.CALL);
    if (!(call || path.equals(PeerProtocol.FETCH) || path.equals(PeerProtocol.INVALIDATE))
        || !NUMBER.matcher(heartbeat).matches()
        || !NUMBER.matcher(size).matches()
        || Integer.parseInt(size) > LARGEST_REQUEST) {
      refuse(request);
      return;
    }
    Duration period =
        Duration.ofMillis(Math.max(SHORTEST_HEARTBEAT_MILLIS, Integer.parseInt(heartbeat)));
    HttpServerResponse response = request.response().setChunked(true);
    request
        .body()
        .map(
            question ->
                call
                    ? answer(response, path.substring(PeerProtocol.CALL.length()), question)
                    : path.equals(PeerProtocol.FETCH)
                        ? fetch(response, PeerAsk.decode(question))
                        : service
                            .invalidate(PeerAsk.decode(question).url())
                            .compose(done -> response.end(Frame.MISSING.alone())))
        .onComplete(
            answered -> beatUntil(answered, response, period), malformed -> refuse(request));
  }

  private Future<Void> answer(HttpServerResponse response, String name, Buffer question) {
    return loop.await(calls.receive(name, question.getBytes()))
        .compose(
            answer -> response.end(Frame.END.with(Buffer.buffer(answer))),
            failure ->
                response.end(
                    Frame.LOST.with(
                        Buffer.buffer(
                            String.valueOf(
                                requireNonNullElse(failure.getCause(), failure).getMessage())))));
  }

  private Future<Void> fetch(HttpServerResponse response, PeerAsk ask) {
    if (!transfers.tryAcquire()) {
      return response.end(Frame.MISSING.alone());
    }
    return service
        .fetch(ask)
        .compose(
            found ->
                send(
                    response,
                    found,
                    ask.takesOver() ? bytes -> {} : traffic.on(ask.url()).served().transfer()))
        .andThen(over -> transfers.release());
  }

  private static void refuse(HttpServerRequest request) {
    request.response().setStatusCode(400).end().onComplete(sent -> request.connection().close());
  }

  private void beatUntil(Future<Void> answered, HttpServerResponse response, Duration heartbeat) {
    if (response.ended()) {
      return;
    }
    Runnable stopHeartbeat =
        loop.every(
            heartbeat,
            () -> {
              if (!response.ended() && !response.closed() && !response.writeQueueFull()) {
                response.write(Frame.ALIVE.alone());
              }
            });
    answered.onComplete(over -> stopHeartbeat.run());
  }

  private Future<Void> send(HttpServerResponse response, PeerAnswer answer, LongConsumer count) {
    if (answer instanceof PeerAnswer.Copy copy) {
      Buffer head = Frame.HEAD.with(PeerProtocol.encode(copy.reply().head(), clock.millis()));
      FramedBody frames =
          new FramedBody(head, copy.reply().body(), copy.reply().head().length(), count);
      Pump pump = new Pump(loop, frames, -1, response);
      response.closeHandler(closed -> pump.stop(new EOFException("the peer left")));
      return pump.run(bytes -> {});
    }
    if (answer instanceof PeerAnswer.SameBody same) {
      return response.end(Frame.SAME.with(PeerProtocol.encode(same.head(), clock.millis())));
    }
    return response.end(
        (answer == PeerAnswer.None.ASK_ORIGIN ? Frame.DIRECT : Frame.MISSING).alone());
  }
}
