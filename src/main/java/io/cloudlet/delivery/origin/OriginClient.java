package io.cloudlet.delivery.origin;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.Complaints;
import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.Loop;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Results;
import io.cloudlet.freshness.Validators;
import io.vertx.core.AsyncResult;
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
   */
  public record Upload(Body body, long length, @Nullable Buffer whole) {
    public Upload(Body body, long length) {
      this(body, length, null);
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

  public Future<Reply> get(Ask ask, Fields conditions) {
    return get(ask, conditions, Promise.<Void>promise().future());
  }

  /**
   * A GET whose reply may be shared. It has these conditions and ranges in place of the client's. A
   * computation is asked for without any.
   */
  public Future<Reply> get(Ask ask, Fields conditions, Future<Void> unwanted) {
    Ask.Computation computation = ask.computation();
    if (computation != null) {
      return new Call(
              computation.method(),
              ask,
              new Upload(Body.EMPTY, computation.body().length(), computation.body()),
              unwanted)
          .run(Forwarding.shared(ask, Fields.NONE));
    }
    if (Results.namedBy(ask.url())) {
      return Future.failedFuture(new OriginFailure("Only a client can ask for a computed result."));
    }
    return new Call(HttpMethod.GET, ask, null, unwanted).run(Forwarding.shared(ask, conditions));
  }

  /** A HEAD whose reply describes what {@link #get} would bring. */
  public Future<Reply> head(Ask ask, Future<Void> unwanted) {
    return new Call(HttpMethod.HEAD, ask, null, unwanted).run(Forwarding.shared(ask, Fields.NONE));
  }

  /** A request whose reply is for this client alone. */
  public Future<Reply> pass(
      HttpMethod method, Ask ask, @Nullable Upload upload, Future<Void> unwanted) {
    return new Call(method, ask, upload, unwanted).run(Forwarding.passed(ask));
  }

  public Future<Upgrade> upgrade(Ask ask) {
    return connections
        .upgrade(
            routes.of(ask).endpointOf(ask.fullUrl()),
            Forwarding.passed(ask)
                .replacing(Fields.of("Connection", "Upgrade", "Upgrade", "websocket")),
            backhaul.traffic().on(ask.url()))
        .recover(failure -> Future.failedFuture(explained(failure)));
  }

  private static Problem explained(Throwable failure) {
    if (failure instanceof Problem known) {
      return known;
    }
    COMPLAINTS.warn("A request to the origin failed", failure);
    return OriginFailure.of(failure);
  }

  private final class Call {
    private final HttpMethod method;
    private final Ask ask;
    private final @Nullable Upload upload;
    private final Future<Void> unwanted;

    Call(HttpMethod method, Ask ask, @Nullable Upload upload, Future<Void> unwanted) {
      this.method = method;
      this.ask = ask;
      this.upload = upload;
      this.unwanted = unwanted;
    }

    Future<Reply> run(Fields fields) {
      if (!ask.isOwn()) {
        backhaul.traffic().clientOnBackhaul();
      }
      return Future.succeededFuture(ask)
          .map(routes::of)
          .compose(
              route ->
                  visit(route, route.endpointOf(ask.fullUrl()), fields, 0)
                      .transform(result -> finish(route, result)));
    }

    private Future<Reply> visit(Route route, Endpoint place, Fields fields, int followed) {
      boolean reads =
          upload == null && (method.equals(HttpMethod.GET) || method.equals(HttpMethod.HEAD));
      return connections
          .exchange(method, place, fields, upload, backhaul.traffic().on(ask.url()), unwanted)
          .compose(
              reply -> {
                Endpoint next = reads ? Redirects.toFollow(route, place, reply.head()) : null;
                if (next == null) {
                  return Future.succeededFuture(reply.withHead(relocated(place, reply.head())));
                }
                reply.close();
                if (followed == Redirects.MAX_FOLLOWED) {
                  throw new OriginFailure(
                      "The origin redirected more than " + followed + " times.");
                }
                return visit(route, next, Forwarding.redirected(fields, place, next), followed + 1)
                    .map(
                        reached ->
                            reached.withHead(Redirects.reachedBy(reply.head(), reached.head())));
              });
    }

    private ReplyHead relocated(Endpoint answered, ReplyHead head) {
      ReplyHead result = head;
      for (String name : Validators.REFERENCES) {
        String reference = head.fields().get(name);
        if (reference != null) {
          result = result.with(Fields.of(name, routes.relocated(ask, answered, reference)));
        }
      }
      return result;
    }

    private Future<Reply> finish(Route route, AsyncResult<Reply> result) {
      if (result.succeeded()) {
        backhaul.outages().answered(route);
        Reply reply = result.result();
        long now = backhaul.clock().millis();
        ReplyHead head =
            route
                .settings()
                .verification()
                .applyTo(route.settings().ttl().applyTo(reply.head(), now), ask.arrivedAt());
        return Future.succeededFuture(
            new Reply(
                ask.epoch().stamp(head),
                ask.isOwn() ? reply.body() : new ClientsBody(reply.body(), backhaul.traffic())));
      }
      if (upload != null) {
        upload.body().close();
      }
      Problem problem =
          unwanted.isComplete()
              ? new OriginFailure("The request was withdrawn.")
              : explained(result.cause());
      if (problem.status() == 504 && upload == null) {
        backhaul.outages().timedOut(route);
      }
      return Future.failedFuture(problem);
    }
  }
}
