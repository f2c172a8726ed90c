package io.cloudlet.delivery.content;

import io.cloudlet.delivery.Commons;
import io.cloudlet.delivery.Delivery;
import io.cloudlet.delivery.Lane;
import io.cloudlet.delivery.entry.Cors;
import io.cloudlet.delivery.entry.Entrance;
import io.cloudlet.delivery.exchange.Answer;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Client;
import io.cloudlet.delivery.origin.OriginClient;
import io.cloudlet.delivery.origin.Routes;
import io.cloudlet.delivery.stream.Loop;
import io.cloudlet.freshness.Fields;
import io.cloudlet.store.ObjectFile;
import io.netty.util.Attribute;
import io.netty.util.AttributeKey;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServer;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.net.impl.ConnectionBase;
import java.util.Optional;
import javax.net.ssl.X509KeyManager;
import org.jspecify.annotations.Nullable;

/** One event loop's share of the content ports. It has no router, which would slow every hit. */
public final class ContentServer {

  private static final AttributeKey<Boolean> CLOSING = AttributeKey.valueOf("cloudlet-closing");

  private final Loop loop;
  private final Commons commons;
  private final Routes routes;
  private final Delivery delivery;
  private final ReplyWriter writer;
  private final Tunnel tunnel;
  private final QuickHits quickHits;
  private final ContentOptions options;

  public ContentServer(Lane lane, ContentOptions options) {
    this.options = options;
    loop = lane.loop();
    commons = lane.commons();
    routes = lane.origin().routes();
    delivery = new Delivery(lane);
    writer = new ReplyWriter(loop, options, commons.traffic(), commons.clock());
    tunnel = new Tunnel(lane, writer);
    quickHits = new QuickHits(lane, options);
  }

  /** With a certificate, the port speaks TLS. */
  public Future<HttpServer> listen(String host, int port, @Nullable X509KeyManager certificate) {
    return new Listener(loop.vertx(), options, quickHits, certificate)
        .exceptionHandler(endsInAClose -> {})
        .connectionHandler(connection -> connection.exceptionHandler(endsInAClose -> {}))
        .invalidRequestHandler(this::refuseMalformed)
        .requestHandler(this::handle)
        .listen(port, host);
  }

  private void refuseMalformed(HttpServerRequest request) {
    if (!closingOf(request).compareAndSet(null, true)) {
      return;
    }
    logged(request, writer.fail(request, Requests.malformed(request)))
        .onComplete(sent -> request.connection().close());
  }

  // Set once a connection has had its last request. What the decoder finds after that may be a
  // body.
  private static Attribute<Boolean> closingOf(HttpServerRequest request) {
    return ((ConnectionBase) request.connection()).channel().attr(CLOSING);
  }

  private void handle(HttpServerRequest request) {
    if (closingOf(request).get() != null) {
      return;
    }
    boolean closes = Requests.asksToCloseInAList(request) || Requests.isFramedInDoubt(request);
    if (closes) {
      closingOf(request).set(true);
      request.response().putHeader("Connection", "close");
    }
    if (!Requests.isHttp2(request) && !Requests.opensAWebSocket(request)) {
      HalfCloseHandler.expectResponseTo(request);
    }
    Future<Void> replied;
    try {
      replied = admit(request);
    } catch (RuntimeException refusal) {
      replied = writer.fail(request, refusal);
    }
    logged(request, replied);
    boolean mayStillSend = Requests.isHttp2(request) || Requests.declaresABody(request);
    replied.onComplete(
        over -> {
          if (closes) {
            request.connection().close();
          } else if (mayStillSend) {
            writer.stopIfStillSending(request);
          } else {
            ShortCut.answered(request);
          }
        });
  }

  private Future<Void> admit(HttpServerRequest request) {
    Requests.checkFraming(request);
    Cors cors = options.cors();
    if (!cors.origins().isEmpty() || options.doors().isLeaving()) {
      Future<Void> preflight = cors.answerPreflight(request);
      if (preflight != null) {
        return preflight;
      }
      request.response().headersEndHandler(last -> options.mark(request));
    }
    long now = commons.clock().millis();
    Fields sent = Requests.fieldsOf(request);
    Fields fields = Requests.taken(sent, options);
    Client client = Requests.clientOf(request, sent, new ResponseChannel(request, sent));
    if (request.method().name().equals("PURGE")) {
      return purge(
          request, routes.askOf(request.uri(), fields, client, now, commons.epochs().apply(now)));
    }
    Entrance.Visit visit =
        options.entrance().read(request.uri(), fields, client, now, commons.epochs().apply(now));
    if (visit.guard() == null) {
      return respond(request, visit.ask());
    }
    request
        .response()
        .headersEndHandler(
            last -> {
              Entrance.keepPrivate(request.response().headers());
              options.mark(request);
            });
    Future<Void> admitted = options.entrance().admit(loop, visit);
    if (admitted.succeeded()) {
      return respond(request, visit.ask());
    }
    request.pause();
    return admitted
        .andThen(decided -> request.resume())
        .map(yes -> respond(request, visit.ask()))
        .compose(replied -> replied, refusal -> writer.fail(request, refusal));
  }

  private Future<Void> purge(HttpServerRequest request, Ask ask) {
    return commons.asATransfer(
        () ->
            loop.await(options.purge().apply(ask))
                .compose(
                    json -> writer.report(request, json),
                    failure -> writer.fail(request, failure)));
  }

  private Future<Void> logged(HttpServerRequest request, Future<Void> replied) {
    AccessLog log = options.accessLog();
    if (log != null) {
      String address = Requests.addressOf(request);
      replied.onComplete(
          over -> log.add(AccessLine.of(request, address, commons.clock().wall().millis())));
    }
    return replied;
  }

  private Future<Void> respond(HttpServerRequest request, Ask ask) {
    if (Requests.opensAWebSocket(request)) {
      return commons.asATransfer(() -> tunnel.open(request, ask));
    }
    boolean headOnly = request.method().equals(HttpMethod.HEAD);
    boolean cacheable =
        !Requests.declaresABody(request) && Delivery.isPlainRead(request.method(), ask);
    // Each stream of HTTP/2 holds a chunk on the heap, so there even a hit counts as a transfer.
    Answer hit =
        cacheable && !Requests.isHttp2(request) ? delivery.fromMemory(ask, headOnly) : null;
    if (hit != null) {
      Future<Void> sent = writer.write(request, ask, hit);
      // The kernel takes a smaller one at once, and sends it even after the node has stopped.
      if (hit.reply().head().length() > ObjectFile.BLOCK_SIZE) {
        Runnable over = options.doors().send();
        sent.onComplete(done -> over.run());
      }
      return sent;
    }
    return commons.asATransfer(
        () -> {
          Promise<Void> gone = Promise.promise();
          request.response().closeHandler(closed -> gone.tryComplete());
          if (request.response().closed()) {
            return Future.succeededFuture();
          }
          Future<Optional<OriginClient.Upload>> body =
              cacheable
                  ? Future.succeededFuture(Optional.empty())
                  : RequestBody.of(loop, request, options.maxUpload(), options.idle());
          Future<Answer> answer =
              body.compose(
                  upload ->
                      delivery.answer(request.method(), ask, upload.orElse(null), gone.future()));
          return answer.compose(
              found -> writer.write(request, ask, found), failure -> writer.fail(request, failure));
        });
  }
}
