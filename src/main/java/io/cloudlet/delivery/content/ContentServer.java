package io.cloudlet.delivery.content;

import io.cloudlet.delivery.Commons;
import io.cloudlet.delivery.Delivery;
import io.cloudlet.delivery.Lane;
import io.cloudlet.delivery.exchange.Answer;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.origin.Routes;
import io.cloudlet.delivery.stream.Loop;
import io.cloudlet.freshness.Storability;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerRequest;
import java.time.Duration;
import java.util.function.Supplier;
import javax.net.ssl.X509KeyManager;
import org.jspecify.annotations.Nullable;

/** One event loop's share of the content ports. It has no router, which would slow every hit. */
public final class ContentServer {
  private static final Duration TIME_TO_READ_AN_EARLY_REPLY = Duration.ofSeconds(2);

  private final Loop loop;
  private final Commons commons;
  private final Routes routes;
  private final Delivery delivery;
  private final ReplyWriter writer;
  private final Tunnel tunnel;
  private final ContentOptions options;

  public ContentServer(Lane lane, ContentOptions options) {
    this.options = options;
    loop = lane.loop();
    commons = lane.commons();
    routes = lane.origin().routes();
    delivery = new Delivery(lane);
    writer = new ReplyWriter(loop, options, commons.traffic(), commons.clock());
    tunnel = new Tunnel(lane, writer);
  }

  /** With a certificate, the port speaks TLS. */
  public Future<HttpServer> listen(String host, int port, @Nullable X509KeyManager certificate) {
    return new Listener(loop.vertx(), options, certificate)
        .exceptionHandler(endsInAClose -> {})
        .connectionHandler(connection -> connection.exceptionHandler(endsInAClose -> {}))
        .invalidRequestHandler(
            request ->
                logged(request, writer.fail(request, Requests.malformed(request)))
                    .onComplete(sent -> request.connection().close()))
        .requestHandler(this::handle)
        .listen(port, host);
  }

  private void handle(HttpServerRequest request) {
    Future<Void> replied;
    try {
      long now = commons.clock().millis();
      replied =
          respond(
              request, Requests.askOf(request, routes, options, now, commons.epochs().apply(now)));
    } catch (RuntimeException refusal) {
      replied = writer.fail(request, refusal);
    }
    logged(request, replied);
    if (Requests.isHttp2(request) || Requests.declaresABody(request)) {
      replied.onComplete(over -> loop.soon(() -> stopIfStillSending(request)));
    }
  }

  private Future<Void> logged(HttpServerRequest request, Future<Void> replied) {
    AccessLog log = options.accessLog();
    if (log != null) {
      String address = Requests.addressOf(request);
      replied.onComplete(
          over -> log.add(AccessLine.of(request, address, commons.clock().millis())));
    }
    return replied;
  }

  private Future<Void> respond(HttpServerRequest request, Ask ask) {
    if (Requests.opensAWebSocket(request)) {
      return asATransfer(() -> tunnel.open(request, ask));
    }
    if (request.method().name().equals("PURGE")) {
      return asATransfer(
          () ->
              loop.await(options.purge().apply(ask))
                  .compose(
                      json -> writer.report(request, json),
                      failure -> writer.fail(request, failure)));
    }
    boolean headOnly = request.method().equals(HttpMethod.HEAD);
    boolean cacheable =
        (headOnly || request.method().equals(HttpMethod.GET))
            && !Requests.declaresABody(request)
            && !Storability.needsOrigin(ask.fields());
    // Each stream of HTTP/2 holds a chunk on the heap, so there even a hit counts as a transfer.
    Answer hit =
        cacheable && !Requests.isHttp2(request) ? delivery.fromMemory(ask, headOnly) : null;
    if (hit != null) {
      return writer.write(request, hit);
    }
    return asATransfer(
        () -> {
          Promise<Void> gone = Promise.promise();
          request.response().closeHandler(closed -> gone.tryComplete());
          if (request.response().closed()) {
            return Future.succeededFuture();
          }
          Future<Answer> answer =
              !cacheable
                  ? RequestBody.of(loop, request, options)
                      .compose(
                          upload ->
                              delivery.pass(
                                  request.method(), ask, upload.orElse(null), gone.future()))
                  : headOnly ? delivery.head(ask, gone.future()) : delivery.get(ask, gone.future());
          return answer.compose(
              found -> writer.write(request, found), failure -> writer.fail(request, failure));
        });
  }

  private Future<Void> asATransfer(Supplier<Future<Void>> work) {
    if (!commons.transfers().tryAcquire()) {
      throw new Problem(503, "This node has as many transfers open as its heap allows.");
    }
    try {
      return work.get().andThen(over -> commons.transfers().release());
    } catch (RuntimeException refusal) {
      commons.transfers().release();
      throw refusal;
    }
  }

  // The rest of an unwanted body is read and dropped, but not for ever.
  private void stopIfStillSending(HttpServerRequest request) {
    if (!request.isEnded()) {
      loop.after(
          TIME_TO_READ_AN_EARLY_REPLY,
          () -> {
            if (!request.isEnded()) {
              ReplyWriter.hangUp(request, ReplyWriter.NO_ERROR);
            }
          });
    }
  }
}
