package io.cloudlet.proxy.computed;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.core.http.CacheControl;
import io.cloudlet.core.http.ComputedUrls;
import io.cloudlet.core.http.Headers;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.origin.Route;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import java.util.List;

/**
 * Decides whether the response to a request with a body, such as a POST, is cached, and builds its
 * cache key.
 */
public final class ComputedResults {
  /** A larger body goes to the origin uncached. */
  public static final int MAX_BODY = 64 * 1024;

  private static final List<String> CONDITIONS =
      List.of("if-match", "if-none-match", "if-modified-since", "if-unmodified-since");
  // These may sign the body or say that it is encoded, so the body must not be normalized.
  private static final List<String> EXACT_BODY_HEADERS =
      List.of(
          "authorization",
          "content-digest",
          "content-encoding",
          "content-md5",
          "digest",
          "repr-digest",
          "signature");

  private ComputedResults() {}

  public static boolean isCached(Route route, HttpMethod method, CacheRequest request) {
    return route.rulesOf(request.fullUrl()).cacheMethods().contains(method.name())
        && !request.hasConnectionLogin()
        && request.headers().only(CONDITIONS).lines().isEmpty();
  }

  /**
   * Builds the cache request for a result. The origin gets the same normalized body that the key is
   * made from, so a client cannot poison the entry of an equivalent request.
   */
  public static CacheRequest requestFor(CacheRequest request, HttpMethod method, byte[] sent) {
    Headers headers = request.headers();
    String sentType = requireNonNullElse(headers.get("content-type"), "");
    String type = request.isSigned() ? sentType : BodyNormalizer.typeOf(sentType);
    boolean exact =
        request.isSigned()
            || !headers.only(EXACT_BODY_HEADERS).lines().isEmpty()
            || CacheControl.of(headers).has("no-transform");
    byte[] body = exact ? sent : BodyNormalizer.of(type, sent);
    String bodyMetadata =
        String.join("\n", type, headers.get("content-encoding"), headers.get("content-language"));
    return request
        .with(type.isEmpty() ? headers : headers.replacing(Headers.of("Content-Type", type)))
        .forResult(
            ComputedUrls.urlOf(request.url(), method.name(), bodyMetadata, body),
            new CacheRequest.Computation(method, Buffer.buffer(body)));
  }
}
