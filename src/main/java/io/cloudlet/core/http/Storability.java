package io.cloudlet.core.http;

import java.util.List;
import java.util.Set;

/** Which requests the cache handles, and which responses it may keep for other users. */
public final class Storability {
  // Only the origin may evaluate these preconditions (RFC 9111, 4.3.2).
  private static final List<String> ORIGIN_PRECONDITIONS =
      List.of("if-match", "if-unmodified-since");
  // The first four depend on one request's range or conditions; the rest concern one client (RFC
  // 6585).
  private static final Set<Integer> NEVER_STORED = Set.of(206, 304, 412, 416, 428, 429, 431, 511);
  private static final Set<Integer> UNDERSTOOD =
      Set.of(
          200, 203, 204, 300, 301, 302, 303, 307, 308, 400, 403, 404, 405, 410, 414, 451, 500, 501,
          502, 503, 504);
  private static final Set<String> SAFE_METHODS =
      Set.of("GET", "HEAD", "OPTIONS", "TRACE", "QUERY", "PROPFIND", "REPORT", "SEARCH");

  private static final String UNSHARED_HEADER = ":unshared";

  private Storability() {}

  /** Undoes {@link #unshared}. */
  public static ResponseHead shareable(ResponseHead response) {
    return response.withHeaders(response.headers().without(List.of(UNSHARED_HEADER)));
  }

  /** Flags a response as being for its own request only, whatever its headers allow. */
  public static ResponseHead unshared(ResponseHead response) {
    return response.withHeaders(response.headers().replacing(Headers.of(UNSHARED_HEADER, "")));
  }

  public static boolean needsOrigin(Headers request) {
    for (String name : ORIGIN_PRECONDITIONS) {
      if (request.has(name)) {
        return true;
      }
    }
    return false;
  }

  /**
   * Whether the response to this GET may be stored and shared (RFC 9111, 3), and could be reused.
   */
  public static boolean isStorable(Headers request, ResponseHead response) {
    return allowsSharing(response)
        && !response.headers().has(UNSHARED_HEADER)
        && !CacheControl.of(request).noStore()
        && (!request.has("authorization")
            || CacheControl.ofResponse(response.headers()).allowsAuthorized());
  }

  /** The part of {@link #isStorable} that depends on the response alone. */
  public static boolean allowsSharing(ResponseHead response) {
    Headers headers = response.headers();
    CacheControl directives = CacheControl.ofResponse(headers);
    boolean forbidden =
        directives.has("must-understand")
            ? !UNDERSTOOD.contains(response.status())
            : directives.noStore();
    if (forbidden
        || NEVER_STORED.contains(response.status())
        || directives.isPrivate()
        || headers.has("set-cookie")
        || headers.has("set-cookie2")
        || !Variants.isSelectable(headers)) {
      return false;
    }
    return (Freshness.isExplicit(headers, directives)
            || Freshness.allowsHeuristics(response.status(), directives))
        && (response.lifetime() > 0
            || RedirectTerms.removedFrom(response).lifetime() > 0
            || headers.has(PurgeStatus.HEADER)
            || headers.has(Verification.VERSION_HEADER)
            || RouteMarks.overridesStale(response)
            || directives.has("stale-while-revalidate")
            || directives.has("stale-if-error")
            || !Validators.conditionsFor(response).lines().isEmpty());
  }

  /** Whether this method and status invalidate what is stored for the URL (RFC 9111, 4.4). */
  public static boolean invalidates(String method, int status) {
    return !SAFE_METHODS.contains(method) && status >= 200 && status < 400;
  }
}
