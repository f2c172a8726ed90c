package io.cloudlet.app.api.vm;

import static io.vertx.core.http.HttpMethod.DELETE;
import static io.vertx.core.http.HttpMethod.GET;
import static io.vertx.core.http.HttpMethod.HEAD;
import static io.vertx.core.http.HttpMethod.POST;
import static io.vertx.core.http.HttpMethod.PUT;
import static java.util.Objects.requireNonNullElse;
import static java.util.stream.Collectors.joining;

import io.cloudlet.app.node.HeapBudget;
import io.cloudlet.app.node.Node;
import io.cloudlet.app.node.ThreadPools;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.message.RateLimitedLog;
import io.cloudlet.vmstate.chunk.MalformedDataException;
import io.cloudlet.vmstate.upload.BusyException;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.Route;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import jakarta.inject.Singleton;
import java.io.IOException;
import java.util.Map;
import java.util.concurrent.Executor;
import java.util.concurrent.RejectedExecutionException;
import java.util.concurrent.Semaphore;
import org.jboss.logging.Logger;

/**
 * The routes under {@code /v1/vm-}, which {@code META-INF/openapi.yaml} describes.
 *
 * <p>Their bodies may have many gigabytes, so they bypass Quarkus REST and its body limit. Vert.x
 * Web picks the handler on the event loop, and the handler then blocks on a thread of a bounded
 * pool. The router is separate from that of Quarkus, so that a request which {@link #takes} has
 * exempted from the operator's token can reach no other route.
 */
@Singleton
public class VmRoutes {
  private static final Logger LOG = Logger.getLogger(VmRoutes.class);
  private static final RateLimitedLog RATE_LIMITED_LOG = new RateLimitedLog(VmRoutes.class);
  private static final int MAX_AT_ONCE = 128;

  /** Responds to a request whose token is valid, or throws a {@link Problem}. It may block. */
  private interface Handler {
    void handle(VmRequest request) throws IOException;
  }

  private final Node node;
  private final Router router;
  private final Executor threads = ThreadPools.pool("api", MAX_AT_ONCE, 0);
  private final int maxBodies = HeapBudget.ofThisProcess().vmBodies();
  private final Semaphore bodies = new Semaphore(maxBodies);

  VmRoutes(Node node, Vertx vertx) {
    this.node = node;
    router = Router.router(vertx);
    VmReadHandlers reads = new VmReadHandlers(node.vmStates());
    VmWriteHandlers writes = new VmWriteHandlers(node.vmStates());
    add("/v1/vm-states", Map.of(GET, reads::list));
    add(
        "/v1/vm-states/:id",
        Map.of(GET, reads::bytes, HEAD, reads::bytes, PUT, writes::put, DELETE, writes::delete));
    add("/v1/vm-states/:id/record", Map.of(GET, reads::record));
    add("/v1/vm-states/:id/chunks", Map.of(GET, reads::listing, POST, reads::chunks));
    add("/v1/vm-states/:id/uploads", Map.of(POST, writes::open));
    add("/v1/vm-uploads/:id", Map.of(DELETE, writes::abandon));
    add("/v1/vm-uploads/:id/offers", Map.of(POST, writes::offer));
    add("/v1/vm-uploads/:id/parts", Map.of(POST, writes::parts));
    add("/v1/vm-uploads/:id/commit", Map.of(POST, writes::commit));
    add("/v1/vm-packs/:id/chunks", Map.of(GET, reads::packListing, POST, reads::packChunks));
    add("/v1/vm-handoffs", Map.of(POST, writes::startHandoff));
    add("/v1/vm-handoffs/:id", Map.of(GET, writes::handoffStatus));
    router.route().handler(exchange -> submit(exchange, VmRoutes::noRoute));
    router.errorHandler(400, this::refuseBadEscape);
  }

  private void add(String path, Map<HttpMethod, Handler> byMethod) {
    byMethod.forEach(
        (method, handler) ->
            route(path).method(method).handler(exchange -> submit(exchange, onceServing(handler))));
    String allowed =
        byMethod.keySet().stream().map(HttpMethod::name).sorted().collect(joining(", "));
    route(path).handler(exchange -> submit(exchange, request -> wrongMethod(request, allowed)));
  }

  // The path is matched as it was sent, so that no dot or escape leads to another route. Vert.x's
  // own ':id' would also ignore a trailing slash, and would not let an empty name be explained.
  private Route route(String path) {
    return router.routeWithRegex(path.replace(":id", "(?<id>[^/]*)")).useNormalizedPath(false);
  }

  private Handler onceServing(Handler handler) {
    return request -> {
      if (!node.isServing()) {
        throw new BusyException("The node is starting.");
      }
      handler.handle(request);
    };
  }

  private static void wrongMethod(VmRequest request, String allowed) {
    request.call().setHeader("Allow", allowed);
    throw new Problem(405, "The route does not take this method.");
  }

  private static void noRoute(VmRequest request) {
    throw request.call().path().startsWith("/v1/vm-states/")
        ? new Problem(400, "The name is not valid: a state's name has no slash.")
        : new Problem(404, "There is no such route; /q/openapi lists them.");
  }

  // This responds on the event loop, or else the router would send a response of its own.
  private void refuseBadEscape(RoutingContext exchange) {
    BlockingExchange call = new BlockingExchange(exchange, node.settings().clientTimeout());
    call.refuse(
        new Problem(400, "The URL has a '%' that is not followed by two hexadecimal digits."));
    call.finish();
  }

  /** Whether a path, as it was sent, belongs to these routes. */
  public static boolean takes(String path) {
    return path.startsWith("/v1/vm-");
  }

  /** Authenticates the request and responds to it. Call this on the request's event loop. */
  public void handle(HttpServerRequest request) {
    router.handle(request);
  }

  private void submit(RoutingContext exchange, Handler handler) {
    BlockingExchange call = new BlockingExchange(exchange, node.settings().clientTimeout());
    String id = requireNonNullElse(exchange.pathParam("id"), "");
    try {
      threads.execute(() -> run(call, id, handler));
    } catch (RejectedExecutionException full) {
      call.refuse(new BusyException("This node takes " + MAX_AT_ONCE + " such requests at once."));
      call.finish();
    }
  }

  private void run(BlockingExchange call, String id, Handler handler) {
    Runnable endSending = node.drainState().beginSending();
    boolean hasBody = call.declaresABody();
    boolean counted = hasBody && bodies.tryAcquire();
    try {
      if (hasBody && !counted) {
        throw new BusyException(
            "This node receives " + maxBodies + " such bodies at once; more need a larger heap.");
      }
      long now = node.shared().clock().wall().millis();
      VmRequest.Caller caller =
          VmRequest.Caller.of(call.header("Authorization"), node.startup(), now);
      handler.handle(new VmRequest(call, caller, id));
    } catch (Problem refusal) {
      if (refusal.status() >= 500) {
        RATE_LIMITED_LOG.warn("A request for a VM state failed", refusal);
      }
      call.refuse(refusal);
    } catch (MalformedDataException wrong) {
      call.refuse(new Problem(400, "The chunks are not valid: " + wrong.getMessage() + "."));
    } catch (IOException clientHasGone) {
      call.abort();
    } catch (RuntimeException e) {
      LOG.error("An API request failed unexpectedly", e);
      call.refuse(new Problem(500, "The node failed; its log has the cause."));
    } finally {
      call.finish();
      if (counted) {
        bodies.release();
      }
      endSending.run();
    }
  }
}
