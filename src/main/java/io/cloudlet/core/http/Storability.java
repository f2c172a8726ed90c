package io.cloudlet.core.http;

import java.util.List;
import java.util.Set;

/** Which requests the cache handles, and which replies it may keep for other users. */
public final class Storability {
  // These preconditions are for the origin alone to judge (RFC 9111, 4.3.2).
  private static final List<String> FOR_THE_ORIGIN = List.of("if-match", "if-unmodified-since");
  // Parts and confirmations are no replies of their own; the rest concern one client (RFC 6585).
  private static final Set<Integer> NEVER_STORED = Set.of(206, 304, 412, 416, 428, 429, 431, 511);
  private static final Set<Integer> UNDERSTOOD =
      Set.of(
          200, 203, 204, 300, 301, 302, 303, 307, 308, 400, 403, 404, 405, 410, 414, 451, 500, 501,
          502, 503, 504);
  private static final Set<String> SAFE_METHODS =
      Set.of("GET", "HEAD", "OPTIONS", "TRACE", "QUERY", "PROPFIND", "REPORT", "SEARCH");

  private static final String UNSHARED_NOTE = ":unshared";

  private Storability() {}

  /** Undoes {@link #unshared}. */
  public static ResponseHead shareable(ResponseHead response) {
    return response.withHeaders(response.headers().without(List.of(UNSHARED_NOTE)));
  }

  /** Marks a reply that is for its own request alone, whatever its headers allow. */
  public static ResponseHead unshared(ResponseHead response) {
    return response.withHeaders(response.headers().replacing(Headers.of(UNSHARED_NOTE, "")));
  }

  public static boolean needsOrigin(Headers request) {
    for (String name : FOR_THE_ORIGIN) {
      if (request.has(name)) {
        return true;
      }
    }
    return false;
  }

  /** Whether the reply to this GET may be stored and shared (RFC 9111, 3), and is of any use so. */
  public static boolean isStorable(Headers request, ResponseHead response) {
    return allowsSharing(response)
        && !response.headers().has(UNSHARED_NOTE)
        && !CacheControl.of(request).noStore()
        && (!request.has("authorization")
            || CacheControl.ofReply(response.headers()).allowsAuthorized());
  }

  /** The part of {@link #isStorable} that depends on the reply alone. */
  public static boolean allowsSharing(ResponseHead response) {
    Headers headers = response.headers();
    CacheControl directives = CacheControl.ofReply(headers);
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
            || headers.has(PurgeStatus.NOTE)
            || headers.has(Verification.VERSION_NOTE)
            || directives.has("stale-while-revalidate")
            || directives.has("stale-if-error")
            || !Validators.conditionsFor(response).lines().isEmpty());
  }

  /** Whether this exchange outdates what is stored for its URL (RFC 9111, 4.4). */
  public static boolean invalidates(String method, int status) {
    return !SAFE_METHODS.contains(method) && status >= 200 && status < 400;
  }
}
