package io.cloudlet.delivery.content;

import io.cloudlet.delivery.exchange.Answer;
import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.exchange.Outcome;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.exchange.Source;
import io.cloudlet.delivery.exchange.Traffic;
import io.cloudlet.delivery.stream.Loop;
import io.cloudlet.delivery.stream.Pump;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.HttpDates;
import io.cloudlet.freshness.ReplyHead;
import io.netty.channel.ChannelOption;
import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.core.http.HttpVersion;
import io.vertx.core.net.NetSocket;
import io.vertx.core.net.impl.ConnectionBase;
import java.io.EOFException;
import java.time.Duration;
import java.time.InstantSource;
import java.util.function.LongConsumer;
import org.jboss.logging.Logger;

/** Writes answers and errors to clients, each with its {@code Cache-Status}. */
final class ReplyWriter {
  private static final Logger LOG = Logger.getLogger(ReplyWriter.class);
  // A head waits this long for its first chunk, so that a small reply is one packet.
  private static final Duration HEAD_DELAY = Duration.ofMillis(20);
  static final String CACHE_STATUS = "Cache-Status";
  // HTTP/2's reasons for ending a stream.
  static final int NO_ERROR = 0;
  private static final int INTERNAL_ERROR = 2;

  private final Loop loop;
  private final String node;
  private final Duration idle;
  private final Traffic traffic;
  private final InstantSource clock;

  ReplyWriter(Loop loop, ContentOptions options, Traffic traffic, InstantSource clock) {
    this.loop = loop;
    node = options.node();
    idle = options.idle();
    this.traffic = traffic;
    this.clock = clock;
  }

  /** Completes when the reply is sent or given up, and closed. */
  Future<Void> write(HttpServerRequest request, Answer answer) {
    HttpServerResponse response = request.response();
    Reply reply = answer.reply();
    ReplyHead head = reply.head();
    Source source = answer.outcome().source();
    traffic.addRequest(source);
    if (response.closed()) {
      reply.close();
      return Future.succeededFuture();
    }
    try {
      putHead(response, head, answer.outcome());
    } catch (IllegalArgumentException illegalField) {
      reply.close();
      return fail(request, invalidField());
    }
    // A 416 of the cache's own still has the body that it declines to send.
    boolean bodiless =
        head.status() == 204
            || head.status() == 304
            || (head.status() == 416 && head.length() == 0);
    if (bodiless || request.method().equals(HttpMethod.HEAD)) {
      reply.close();
      return response.end();
    }
    return stream(
        request,
        reply,
        source == Source.LOCAL && !answer.sliced()
            ? bytes -> traffic.addBytes(source, bytes)
            : countedOnArrival -> {});
  }

  /** Sends the origin's 101, after which the connection carries bare bytes. */
  Future<NetSocket> switchProtocols(HttpServerRequest request, Answer answer) {
    traffic.addRequest(Source.ORIGIN);
    if (request.response().closed()) {
      return Future.failedFuture("the client left");
    }
    try {
      putHead(request.response(), answer.reply().head(), answer.outcome());
    } catch (IllegalArgumentException illegalField) {
      return Future.failedFuture(invalidField());
    }
    request.response().putHeader("Connection", "Upgrade").putHeader("Upgrade", "websocket");
    return request.toNetSocket();
  }

  private static Problem invalidField() {
    return new OriginFailure("The origin's reply has a header field that is not valid.");
  }

  private void putHead(HttpServerResponse response, ReplyHead head, Outcome outcome) {
    response.setStatusCode(head.status());
    MultiMap headers = response.headers();
    for (Fields.Field line : head.fields().lines()) {
      if (!line.isNote()) {
        headers.add(line.name(), line.value());
      }
    }
    long age = head.ageAt(clock.millis());
    if (outcome.source() != Source.ORIGIN) {
      headers.set("Age", Long.toString(age / 1000));
    }
    String upstream = head.fields().get(CACHE_STATUS);
    String own = outcome.cacheStatus(node, head.lifetime() / 1000 - age / 1000);
    headers.set(CACHE_STATUS, upstream == null || upstream.isBlank() ? own : upstream + ", " + own);
    if (head.length() >= 0 && head.status() != 204 && head.status() != 304) {
      headers.set("Content-Length", Long.toString(head.length()));
    }
  }

  private Future<Void> stream(HttpServerRequest request, Reply reply, LongConsumer count) {
    HttpServerResponse response = request.response();
    long length = reply.head().length();
    boolean endsWithTheConnection = length < 0 && request.version() == HttpVersion.HTTP_1_0;
    if (length < 0) {
      response.setChunked(true);
    }
    Pump pump =
        new Pump(
            loop,
            Requests.isHttp2(request)
                ? new Http2Body(loop, reply.body(), idle, () -> abort(request))
                : reply.body(),
            length,
            response);
    response.closeHandler(closed -> pump.stop(new EOFException("the client left")));
    Future<Void> sent = pump.run(count);
    if (!response.headWritten() && !endsWithTheConnection) {
      Runnable cancel =
          loop.after(
              HEAD_DELAY,
              () -> {
                if (!response.headWritten() && !response.closed()) {
                  response.writeHead();
                }
              });
      sent.onComplete(over -> cancel.run());
    }
    return sent.compose(
        done -> endsWithTheConnection ? request.connection().close() : sent,
        failure -> fail(request, failure));
  }

  /**
   * Sends an error, or if it is too late for that, makes sure that the client sees a failed
   * transfer.
   */
  Future<Void> fail(HttpServerRequest request, Throwable cause) {
    HttpServerResponse response = request.response();
    if (response.closed() || response.headWritten()) {
      if (cause instanceof Problem && response.headWritten()) {
        traffic.add(Traffic.Incident.ABORTED_TRANSFER);
      }
      return abort(request);
    }
    Problem problem = problemOf(cause);
    traffic.add(Traffic.Incident.ERROR_REPLY);
    Outcome outcome =
        problem instanceof OriginFailure
            ? Outcome.of(Source.ORIGIN, Outcome.Reason.MISS)
            : Outcome.REFUSED;
    putOwnHead(response, Problem.MEDIA_TYPE, outcome);
    if (problem.status() == 401) {
      response.putHeader("WWW-Authenticate", Problem.CHALLENGE);
    }
    if (problem.status() == 503) {
      response.putHeader("Retry-After", "1");
    }
    response.setStatusCode(problem.status());
    return request.method().equals(HttpMethod.HEAD)
        ? response.end()
        : response.end(problem.toJson());
  }

  /** Sends the cache's own answer to a request that was meant for it. */
  Future<Void> report(HttpServerRequest request, String json) {
    putOwnHead(request.response(), "application/json", Outcome.REFUSED);
    return request.response().end(json);
  }

  private void putOwnHead(HttpServerResponse response, String mediaType, Outcome outcome) {
    response
        .headers()
        .clear()
        .set("Content-Type", mediaType)
        .set("Cache-Control", "no-store")
        .set("Date", HttpDates.format(clock.millis()))
        .set(CACHE_STATUS, outcome.cacheStatus(node, 0));
  }

  private static Problem problemOf(Throwable cause) {
    Throwable bare = Problem.unwrapped(cause);
    if (bare instanceof Problem known) {
      return known;
    }
    LOG.error("A request failed unexpectedly", bare);
    return new Problem(500, "The cache failed; its log has the cause.");
  }

  private static Future<Void> abort(HttpServerRequest request) {
    // Without chunks or a length, a plain close would look like the end of the body.
    if (request.version() == HttpVersion.HTTP_1_0
        && request.connection() instanceof ConnectionBase connection
        && connection.channel().isActive()) {
      connection.channel().config().setOption(ChannelOption.SO_LINGER, 0);
    }
    hangUp(request, INTERNAL_ERROR);
    return Future.succeededFuture();
  }

  /** Ends the request's stream, or in HTTP/1 its connection. */
  static void hangUp(HttpServerRequest request, int reason) {
    if (!Requests.isHttp2(request)) {
      // Vert.x's own close would wait for writes that a stalled client never takes.
      var unused = ((ConnectionBase) request.connection()).channelHandlerContext().flush().close();
    } else if (!request.response().closed()) {
      request.response().reset(reason);
    }
  }
}
