package io.cloudlet.app.api;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.app.api.json.JsonBodies;
import io.cloudlet.app.api.vm.VmRoutes;
import io.cloudlet.app.node.HeapBudget;
import io.cloudlet.app.node.Node;
import io.cloudlet.app.node.StartupResources;
import io.cloudlet.config.AdminToken;
import io.cloudlet.proxy.batch.BatchRequest;
import io.cloudlet.proxy.connection.ConnectionGuard;
import io.cloudlet.proxy.filter.Cors;
import io.cloudlet.proxy.message.Problem;
import io.quarkus.vertx.http.runtime.filters.Filters;
import io.smallrye.common.vertx.VertxContext;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpVersion;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import io.vertx.ext.web.impl.RoutingContextInternal;
import jakarta.enterprise.event.Observes;
import jakarta.inject.Provider;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.Set;
import java.util.concurrent.Semaphore;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Sees each request to the API port before Quarkus routes it, on the request's event loop. It never
 * blocks.
 *
 * <p>It requires the operator's token by default, so a new route is protected without further work.
 * The dashboard's files, {@code /q/} and {@link #OPEN_PATHS} need none. Batches and {@link
 * VmRoutes} also serve clients, so they check tokens and limits themselves. A JSON body is read
 * only after the token has been checked, so that a stranger cannot use up the memory for bodies.
 */
@Singleton
public class AdminAuthFilter {
  private static final int PRIORITY = 100;

  /** The routes that need no token, besides those under {@code /q/}. */
  private static final Set<String> OPEN_PATHS = Set.of("/v1/nodes");

  private static final int MILLIS_TO_READ_A_REFUSAL = 2000;

  private final AdminToken token;

  // These are looked up late, because Quarkus installs its filters before the node can be built.
  private final Provider<VmRoutes> vmRoutes;

  private final Provider<Node> node;
  private final Cors cors;
  private final Duration clientTimeout;
  private final Semaphore bodyBytes = new Semaphore(HeapBudget.ofThisProcess().jsonBodyBytes());
  private final OpenRouteQueue healthQueue = new OpenRouteQueue(8);
  private final OpenRouteQueue reportQueue = new OpenRouteQueue(4);
  private final OpenRouteQueue nodeListQueue = new OpenRouteQueue(32);
  private final DashboardFiles pages = new DashboardFiles();

  AdminAuthFilter(StartupResources startup, Provider<VmRoutes> vmRoutes, Provider<Node> node) {
    this.vmRoutes = vmRoutes;
    this.node = node;
    token = startup.token();
    clientTimeout = startup.settings().clientTimeout();
    cors = new Cors(startup.settings().clients().corsOrigins());
  }

  void install(@Observes Filters filters) {
    filters.register(this::check, PRIORITY);
  }

  void explainBadUrls(@Observes Router router) {
    router.errorHandler(
        400,
        exchange -> refuse(exchange, new Problem(400, "The URL or the Host field is not valid.")));
  }

  private void check(RoutingContext exchange) {
    if (cors.respondToPreflight(exchange.request()) != null) {
      discardBody(exchange);
      return;
    }
    exchange.addHeadersEndHandler(
        last -> {
          cors.addHeaders(exchange.request());
          node.get().drainState().signalIfLeaving(exchange.request());
        });
    boolean open;
    try {
      ConnectionGuard.checkHeaderCount(exchange.request().headers());
      open = isOpen(exchange);
      if (pages.serve(exchange.request())) {
        discardBody(exchange);
        return;
      }
      if (exchange.request().path().equals("/v1/batches")) {
        batch(exchange);
        return;
      }
      if (VmRoutes.takes(exchange.request().path())) {
        vmRoutes.get().handle(exchange.request());
        return;
      }
      if (!open) {
        authenticate(exchange.request().getHeader("Authorization"));
      }
      String length = requireNonNullElse(exchange.request().getHeader("Content-Length"), "");
      // Quarkus enforces the same limit, but gives no reason.
      if (length.matches("\\d{1,18}") && Long.parseLong(length) > JsonBodyReader.MAX_BODY) {
        refuseBody(exchange, JsonBodyReader.tooLarge());
        return;
      }
      if (!open && !exchange.request().method().equals(HttpMethod.GET)) {
        new JsonBodyReader(exchange, bodyBytes, clientTimeout)
            .read()
            .onComplete(
                body -> proceed(exchange, body),
                refusal -> refuseBody(exchange, Problem.of(refusal)));
        return;
      }
    } catch (Problem refusal) {
      refuse(exchange, refusal);
      return;
    }
    discardBody(exchange);
    if (open) {
      ((RoutingContextInternal) exchange).setBody(Buffer.buffer());
      queueFor(exchange.normalizedPath()).add(exchange);
    } else {
      proceed(exchange, Buffer.buffer());
    }
  }

  // Each kind of open route has its own queue, so that a flood of one does not delay the others.
  private OpenRouteQueue queueFor(String path) {
    if (path.startsWith("/q/health")) {
      return healthQueue;
    }
    return path.startsWith("/q/") ? reportQueue : nodeListQueue;
  }

  private static void proceed(RoutingContext exchange, Buffer body) {
    ((RoutingContextInternal) exchange).setBody(body);
    exchange.next();
  }

  // Quarkus pauses each request, and Vert.x would keep what arrives of a body that no one reads.
  private static void discardBody(RoutingContext exchange) {
    if (!exchange.request().isEnded()) {
      exchange.request().handler(unwanted -> {}).resume();
    }
  }

  // The client gets a moment to read the response, and then the unwanted upload is cut off.
  private static void refuseBody(RoutingContext exchange, Problem refusal) {
    if (exchange.response().closed() || exchange.response().ended()) {
      return;
    }
    boolean isHttp2 = exchange.request().version() == HttpVersion.HTTP_2;
    if (!isHttp2) {
      exchange.response().putHeader("Connection", "close");
    }
    if (refusal.status() == 503) {
      exchange.response().putHeader("Retry-After", "1");
    }
    refuse(exchange, refusal);
    exchange
        .vertx()
        .setTimer(
            MILLIS_TO_READ_A_REFUSAL,
            over -> {
              if (!isHttp2) {
                exchange.request().connection().close();
              } else if (!exchange.request().isEnded() && !exchange.response().closed()) {
                exchange.response().reset();
              }
            });
  }

  private void batch(RoutingContext exchange) {
    if (!exchange.request().method().equals(HttpMethod.POST)) {
      exchange.response().putHeader("Allow", "POST");
      throw new Problem(405, "The route does not take this method.");
    }
    if (!node.get().isServing()) {
      exchange.response().putHeader("Retry-After", "1");
      throw new Problem(503, "The node is starting.");
    }
    node.get()
        .batchesOn(VertxContext.getRootContext(exchange.vertx().getOrCreateContext()))
        .handle(
            exchange.request().pause(),
            body -> JsonBodies.checked(JsonBodies.read(body, BatchRequest.class)::checked));
  }

  private static void refuse(RoutingContext exchange, Problem refusal) {
    discardBody(exchange);
    if (refusal.status() == 401) {
      exchange.response().putHeader("WWW-Authenticate", Problem.CHALLENGE);
    }
    exchange
        .response()
        .setStatusCode(refusal.status())
        .putHeader("Content-Type", Problem.MEDIA_TYPE)
        .end(refusal.toJson());
  }

  // The raw and the normalised path must both be open, or '/q/../v1/stats' would need no token.
  private static boolean isOpen(RoutingContext exchange) {
    try {
      exchange.request().params();
      return Stream.of(exchange.normalizedPath(), exchange.request().path())
          .allMatch(path -> path.startsWith("/q/") || OPEN_PATHS.contains(path));
    } catch (IllegalArgumentException badEscape) {
      throw new Problem(400, "The URL has a '%' that is not followed by two hexadecimal digits.");
    }
  }

  private void authenticate(@Nullable String authorization) {
    token
        .faultIn(authorization)
        .ifPresent(
            fault -> {
              throw new Problem(401, fault);
            });
  }
}
