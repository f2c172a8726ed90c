package io.cloudlet.api;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.api.streaming.StreamingRoutes;
import io.cloudlet.config.AdminToken;
import io.cloudlet.delivery.exchange.Problem;
import io.quarkus.vertx.http.runtime.filters.Filters;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import jakarta.enterprise.event.Observes;
import jakarta.inject.Provider;
import jakarta.inject.Singleton;
import org.jspecify.annotations.Nullable;

/**
 * Asks for the operator's token on everything but the probes under {@code /q}, before any routing.
 * The streaming routes check their own callers and limits.
 */
@Singleton
public class Gate {
  private static final int PRIORITY = 100;
  // Quarkus enforces the same limit, but gives no reason.
  private static final int LARGEST_BODY = 1024 * 1024;

  private static final int MILLIS_TO_READ_A_REFUSAL = 2000;

  private final AdminToken token;

  // Filters are installed before the node can be built.
  private final Provider<StreamingRoutes> streaming;

  Gate(AdminToken token, Provider<StreamingRoutes> streaming) {
    this.streaming = streaming;
    this.token = token;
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
    try {
      boolean open = isOpen(exchange);
      if (StreamingRoutes.takes(exchange.request().path())) {
        streaming.get().handle(exchange);
        return;
      }
      if (!open) {
        authenticate(exchange.request().getHeader("Authorization"));
      }
      String length = requireNonNullElse(exchange.request().getHeader("Content-Length"), "");
      if (length.matches("\\d{1,18}") && Long.parseLong(length) > LARGEST_BODY) {
        exchange.response().putHeader("Connection", "close");
        exchange.addEndHandler(
            sent ->
                exchange
                    .vertx()
                    .setTimer(
                        MILLIS_TO_READ_A_REFUSAL, over -> exchange.request().connection().close()));
        throw new Problem(413, "A body may have at most 1 MiB.");
      }
    } catch (Problem refusal) {
      refuse(exchange, refusal);
      return;
    }
    exchange.next();
  }

  private static void refuse(RoutingContext exchange, Problem refusal) {
    if (refusal.status() == 401) {
      exchange.response().putHeader("WWW-Authenticate", Problem.CHALLENGE);
    }
    exchange
        .response()
        .setStatusCode(refusal.status())
        .putHeader("Content-Type", Problem.MEDIA_TYPE)
        .end(refusal.toJson());
  }

  // Both spellings must agree, so that no reading of the path leads from /q to /v1.
  private static boolean isOpen(RoutingContext exchange) {
    try {
      exchange.request().params();
      return exchange.normalizedPath().startsWith("/q/")
          && exchange.request().path().startsWith("/q/");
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
