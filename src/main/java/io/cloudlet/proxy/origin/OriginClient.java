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
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.streams.WriteStream;
import java.net.ConnectException;
import java.net.NoRouteToHostException;
import java.net.URI;
import java.net.UnknownHostException;
import java.time.Duration;
import org.jspecify.annotations.Nullable;

/** Asks a request's origin, by its route's rules. Every failure is a {@link Problem}. */
public final class OriginClient {
  private static final Complaints COMPLAINTS = new Complaints(OriginClient.class);
  private static final Duration SLOW_FAILURE = Duration.ofSeconds(2);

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
  private final Loop loop;
  private final OriginConnections connections;

  public OriginClient(Loop loop, Backhaul backhaul) {
    this.loop = loop;
    this.backhaul = backhaul;
    routes = backhaul.routes();
    connections = new OriginConnections(loop, backhaul);
  }

  public Routes routes() {
    return routes;
  }

  /** Whether the request's origin is down, or let its last request time out. */
  public boolean isSilent(Ask ask) {
    return backhaul.outages().isSilent(originOf(ask));
  }

  /** Whether a request to this origin would fail at once. */
  public boolean refuses(Ask ask) {
    return backhaul.outages().refusalFor(originOf(ask)) != null;
  }

  /** Counts a wait for a head among those for the request's origin. */
  public <T> Future<T> counting(Ask ask, Future<T> wait) {
    URI origin = originOf(ask);
    backhaul.outages().waitBegan(origin);
    return wait.andThen(over -> backhaul.outages().waitEnded(origin));
  }

  private URI originOf(Ask ask) {
    return routes.of(ask).settings().origin();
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
    return Future.succeededFuture(ask)
        .map(routes::of)
        .compose(route -> send(route, ask, request, fields, conditions))
        .onFailure(
            failure -> {
              if (request.upload() != null) {
                request.upload().body().close();
              }
            });
  }

  private Future<Reply> send(
      Route route, Ask ask, OriginRequest request, Fields fields, OriginConditions conditions) {
    OriginFailure refusal = backhaul.outages().refusalFor(originOf(ask));
    if (refusal != null) {
      return Future.failedFuture(refusal);
    }
    if (!ask.isOwn()) {
      backhaul.traffic().clientOnBackhaul();
    }
    long sentAt = backhaul.clock().millis();
    OriginCall call = new OriginCall(backhaul, connections, ask, request, conditions);
    return counting(ask, call.run(fields))
        .compose(
            reply -> Future.succeededFuture(answered(ask, reply)),
            cause -> {
              if (request.unwanted().isComplete()) {
                return Future.failedFuture(new OriginFailure("The request was withdrawn."));
              }
              Problem problem = explained(cause);
              if (problem instanceof OriginFailure failure
                  && !call.wasRedirected()
                  && showsOutage(ask, request, sentAt, cause, failure)) {
                new OutageProbe(loop, backhaul, connections, route).run();
              }
              return Future.failedFuture(problem);
            });
  }

  private Reply answered(Ask ask, Reply reply) {
    backhaul.outages().answered(originOf(ask));
    return new Reply(
        ask.epoch().stamp(reply.head()),
        ask.isOwn() ? reply.body() : new ClientsBody(reply.body(), backhaul.traffic()));
  }

  /** Records the failure, and returns whether the origin is down from now on. */
  private boolean showsOutage(
      Ask ask, OriginRequest request, long sentAt, Throwable cause, OriginFailure failure) {
    if (cause instanceof ConnectException
        || cause instanceof NoRouteToHostException
        || cause instanceof UnknownHostException) {
      boolean slowly =
          failure.status() == 504 || backhaul.clock().millis() - sentAt > SLOW_FAILURE.toMillis();
      return backhaul.outages().unreachable(originOf(ask), sentAt, slowly, failure);
    }

    return failure.status() == 504
        && request.upload() == null
        && !ask.hasConnectionLogin()
        && backhaul
            .outages()
            .timedOut(originOf(ask), ask.url(), sentAt, !ask.hasCredentials(), failure);
  }

  private static Problem explained(Throwable failure) {
    if (failure instanceof Problem known) {
      return known;
    }
    COMPLAINTS.warn("A request to the origin failed", failure);
    return OriginFailure.of(failure);
  }
}
