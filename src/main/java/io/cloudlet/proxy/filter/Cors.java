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
 * Decides which web origins may read a node's responses, and writes the CORS headers. Credentialed
 * requests are never allowed, because the node's tokens do not travel in cookies.
 */
public record Cors(List<String> origins) {
  private static final Pattern NAMES = Pattern.compile("[\\w!#$%&'*+.^`|~, -]{0,2048}");

  /** Responds to a preflight request from an allowed origin. Returns null for any other request. */
  public @Nullable Future<Void> respondToPreflight(HttpServerRequest request) {
    if (origins.isEmpty()
        || !request.method().equals(HttpMethod.OPTIONS)
        || allowed(request.getHeader("origin")) == null) {
      return null;
    }
    String method = request.getHeader("access-control-request-method");
    String requestedHeaders =
        requireNonNullElse(request.getHeader("access-control-request-headers"), "");
    if (method == null || !NAMES.matcher(method + requestedHeaders).matches()) {
      return null;
    }
    addHeaders(request);
    return request
        .response()
        .setStatusCode(204)
        .putHeader("Access-Control-Allow-Methods", method)
        .putHeader("Access-Control-Allow-Headers", requestedHeaders)
        .putHeader("Access-Control-Max-Age", "7200")
        .end();
  }

  /** Adds the CORS headers. Call it just before the response head is sent. */
  public void addHeaders(HttpServerRequest request) {
    addHeaders(request.getHeader("origin"), request.response().headers());
  }

  public void addHeaders(@Nullable String origin, MultiMap responseHeaders) {
    if (origins.isEmpty()) {
      return;
    }
    responseHeaders.add("Vary", "Origin");
    String allowed = allowed(origin);
    if (allowed != null) {
      responseHeaders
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
