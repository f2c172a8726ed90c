package io.cloudlet.proxy.filter;

import static java.util.Objects.requireNonNullElse;

import io.vertx.core.Future;
import io.vertx.core.MultiMap;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.http.HttpServerRequest;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Which web pages may read a node's replies. Cookies are never allowed, since a token is no cookie.
 */
public record Cors(List<String> origins) {
  private static final Pattern NAMES = Pattern.compile("[\\w!#$%&'*+.^`|~, -]{0,2048}");

  /** Answers the request if it is an allowed page's preflight. */
  public @Nullable Future<Void> answerPreflight(HttpServerRequest request) {
    if (origins.isEmpty()
        || !request.method().equals(HttpMethod.OPTIONS)
        || allowed(request.getHeader("origin")) == null) {
      return null;
    }
    String method = request.getHeader("access-control-request-method");
    String fields = requireNonNullElse(request.getHeader("access-control-request-headers"), "");
    if (method == null || !NAMES.matcher(method + fields).matches()) {
      return null;
    }
    mark(request);
    return request
        .response()
        .setStatusCode(204)
        .putHeader("Access-Control-Allow-Methods", method)
        .putHeader("Access-Control-Allow-Headers", fields)
        .putHeader("Access-Control-Max-Age", "7200")
        .end();
  }

  /** Call this just before the reply's head is sent. */
  public void mark(HttpServerRequest request) {
    mark(request.getHeader("origin"), request.response().headers());
  }

  public void mark(@Nullable String origin, MultiMap reply) {
    if (origins.isEmpty()) {
      return;
    }
    reply.add("Vary", "Origin");
    String allowed = allowed(origin);
    if (allowed != null) {
      reply
          .set("Access-Control-Allow-Origin", allowed)
          .set("Access-Control-Expose-Headers", "*")
          .remove("Access-Control-Allow-Credentials");
    }
  }

  private @Nullable String allowed(@Nullable String origin) {
    return origin == null
        ? null
        : origins.contains("*") ? "*" : origins.contains(origin) ? origin : null;
  }
}
