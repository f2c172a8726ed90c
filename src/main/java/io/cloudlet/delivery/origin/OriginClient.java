package io.cloudlet.delivery.origin;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Complaints;
import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.Loop;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.Results;
import io.netty.channel.ConnectTimeoutException;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.streams.WriteStream;
import org.jspecify.annotations.Nullable;

/** Asks a request's origin, by its route's rules. Every failure is a {@link Problem}. */
public final class OriginClient {
  private static final Complaints COMPLAINTS = new Complaints(OriginClient.class);

  /**
   * A request's body, of a known length or -1.
   *
   * @param whole set in place of a stream if the request is safe to repeat
   * @param awaitsContinue whether the client holds the body back until it is first read
   */
  public record Upload(Body body, long length, @Nullable Buffer whole, boolean awaitsContinue) {
    public Upload(Body body, long length) {
      this(body, length, null, false);
    }
  }

  /**
   * The answer to a request for a WebSocket.
   *
   * @param socket null if the origin refused; otherwise the reply's body is what arrives on it
   * @param hangUp to run once the reply is done with
   */
  public record Upgrade(Reply reply, @Nullable WriteStream<Buffer> socket, Runnable hangUp) {}

  private final Backhaul backhaul;
  private final Routes routes;
  private final OriginConnections connections;

  public OriginClient(Loop loop, Backhaul backhaul) {
    this.backhaul = backhaul;
    routes = backhaul.routes();
    connections = new OriginConnections(loop, backhaul);
  }

  public Routes routes() {
    return routes;
  }

  /** Whether the request's origin let its last request time out. */
  public boolean isSilent(Ask ask) {
    return backhaul.outages().affects(routes.of(ask));
  }

  /** Whether requests have to wait for a connection to an origin. */
  public boolean isShortOfConnections() {
    return connections.hasWaiters();
  }

  public Future<Reply> get(Ask ask, OriginConditions conditions) {
    return get(ask, conditions, Promise.<Void>promise().future());
  }

  /**
   * A GET whose reply may be shared. It has these conditions and ranges in place of the client's. A
   * computation is asked for without any.
   */
  public Future<Reply> get(Ask ask, OriginConditions conditions, Future<Void> unwanted) {
    Ask.Computation computation = ask.computation();
    if (computation != null) {
      Upload upload =
          new Upload(Body.EMPTY, computation.body().length(), computation.body(), false);
      return share(
          ask,
          requestOf(computation.method(), ask, upload, unwanted),
          conditions.keepsCoding() ? OriginConditions.NONE.keepingCoding() : OriginConditions.NONE);
    }
    if (Results.namedBy(ask.url())) {
      return Future.failedFuture(new OriginFailure("Only a client can ask for a computed result."));
    }
    return share(ask, requestOf(HttpMethod.GET, ask, null, unwanted), conditions);
  }

  /** A HEAD whose reply describes what {@link #get} would bring. */
  public Future<Reply> head(Ask ask, OriginConditions conditions, Future<Void> unwanted) {
    return share(ask, requestOf(HttpMethod.HEAD, ask, null, unwanted), conditions);
  }

  /** A request whose reply is for this client alone. */
  public Future<Reply> pass(
      HttpMethod method, Ask ask, @Nullable Upload upload, Future<Void> unwanted) {
    return call(
        ask,
        requestOf(method, ask, upload, unwanted),
        Forwarding.passed(ask),
        OriginConditions.NONE);
  }

  public Future<Upgrade> upgrade(Ask ask) {
    return connections
        .upgrade(
            requestOf(HttpMethod.GET, ask, null, Promise.<Void>promise().future()),
            routes.of(ask).endpointOf(ask.fullUrl()),
            Forwarding.passed(ask)
                .replacing(Fields.of("Connection", "Upgrade", "Upgrade", "websocket")))
        .recover(failure -> Future.failedFuture(explained(failure)));
  }

  private OriginRequest requestOf(
      HttpMethod method, Ask ask, @Nullable Upload upload, Future<Void> unwanted) {
    return new OriginRequest(
        method, upload, backhaul.traffic().on(ask.url()), ask.client().channel().login(), unwanted);
  }

  private Future<Reply> share(Ask ask, OriginRequest request, OriginConditions conditions) {
    return call(ask, request, Forwarding.shared(ask, conditions), conditions);
  }

  private Future<Reply> call(
      Ask ask, OriginRequest request, Fields fields, OriginConditions conditions) {
    if (!ask.isOwn()) {
      backhaul.traffic().clientOnBackhaul();
    }
    long sentAt = backhaul.clock().millis();
    return Future.succeededFuture(ask)
        .map(routes::of)
        .compose(
            route ->
                new OriginCall(backhaul, connections, ask, request, conditions)
                    .run(fields)
                    .compose(
                        reply -> Future.succeededFuture(answered(route, ask, reply)),
                        cause -> Future.failedFuture(failed(route, ask, request, sentAt, cause))));
  }

  private Reply answered(Route route, Ask ask, Reply reply) {
    backhaul.outages().answered(route);
    return new Reply(
        ask.epoch().stamp(reply.head()),
        ask.isOwn() ? reply.body() : new ClientsBody(reply.body(), backhaul.traffic()));
  }

  private Problem failed(
      Route route, Ask ask, OriginRequest request, long sentAt, Throwable cause) {
    Upload upload = request.upload();
    if (upload != null) {
      upload.body().close();
    }
    Problem problem =
        request.unwanted().isComplete()
            ? new OriginFailure("The request was withdrawn.")
            : explained(cause);
    // An origin may keep one user waiting, as in a long poll, and answer all others.
    if (problem.status() == 504
        && upload == null
        && (cause instanceof ConnectTimeoutException || !ask.hasCredentials())) {
      backhaul.outages().timedOut(route, sentAt);
    }
    return problem;
  }

  private static Problem explained(Throwable failure) {
    if (failure instanceof Problem known) {
      return known;
    }
    COMPLAINTS.warn("A request to the origin failed", failure);
    return OriginFailure.of(failure);
  }
}
