package io.cloudlet.core.http;

import java.time.Duration;
import java.util.Set;

/** Decides when a stale response may be served without revalidation (RFC 5861). */
public final class Staleness {
  private static final Set<Integer> ERRORS = Set.of(500, 502, 503, 504);

  private Staleness() {}

  public static boolean isError(int status) {
    return ERRORS.contains(status);
  }

  /**
   * Whether this copy stands in for the response. On a route that overrides staleness it also does
   * for a rate limit, and for a captive portal's page in place of a file.
   */
  public static boolean isErrorFor(ResponseHead response, ResponseHead held) {
    int status = response.status();
    boolean portal =
        status == 511
            || (status == 200
                && held.status() == 200
                && response.isPage()
                && !String.valueOf(held.headers().get("content-type"))
                    .matches("(?is)[^;]*(html|json).*"));
    return isError(status) || (RouteMarks.overridesStale(held) && (status == 429 || portal));
  }

  public static boolean servesWhileRevalidating(Headers request, ResponseHead response, long now) {
    CacheControl directives = CacheControl.ofResponse(response.headers());
    long age = response.ageAt(now);
    return mayServeStale(response)
        && staleFor(response, now) < directives.millis("stale-while-revalidate").orElse(0)
        && !Reuse.requestForbidsReuse(request, CacheControl.of(request), response, age);
  }

  /**
   * Whether the response may be served in place of an origin error. The longest stale-if-error
   * window counts: the response's, the request's or the route's. Behind redirects that allow stale
   * use, the window starts at the end of the target's own lifetime.
   */
  public static boolean servesOnError(
      Headers request, ResponseHead response, long now, Duration routeWindow) {
    if (RedirectTarget.in(response) == null) {
      return isInErrorWindow(request, response, now, routeWindow);
    }
    ResponseHead target = RedirectTerms.removedFrom(response);
    return RedirectTerms.allowStaleUseOf(response)
        && (Reuse.of(request, target, now) == Reuse.SERVE
            || isInErrorWindow(request, target, now, routeWindow));
  }

  /**
   * Whether the response is only in doubt about purges, and could otherwise be served, either fresh
   * or in place of an error.
   */
  public static boolean servesUnconfirmed(
      Headers request, ResponseHead response, long now, Duration routeWindow) {
    ResponseHead asStored = PurgeStatus.removedFrom(response);
    return PurgeStatus.isOnlyInDoubt(response)
        && (Reuse.of(request, asStored, now) == Reuse.SERVE
            || servesOnError(request, asStored, now, routeWindow));
  }

  private static boolean isInErrorWindow(
      Headers request, ResponseHead response, long now, Duration routeWindow) {
    CacheControl directives = CacheControl.ofResponse(response.headers());
    long window =
        Math.max(
            routeWindow.toMillis(),
            Math.max(
                directives.millis("stale-if-error").orElse(0),
                CacheControl.of(request).millis("stale-if-error").orElse(0)));
    long staleFor = staleFor(response, now);
    return window > 0
        && staleFor < window
        && PurgeStatus.in(response) != PurgeStatus.MISSED
        && Verification.longestLifetime(response.headers()) > 0
        && (staleFor < 0 || directives.allowsStale() || RouteMarks.overridesStale(response));
  }

  /** Whether a stale response may ever be served while the origin is working. */
  static boolean mayServeStale(ResponseHead response) {
    PurgeStatus purged = PurgeStatus.in(response);
    return CacheControl.ofResponse(response.headers()).allowsStale()
        && !response.headers().has(Verification.HEADER)
        && (purged == null || purged == PurgeStatus.SOFT);
  }

  static long staleFor(ResponseHead response, long now) {
    long staleFor = response.ageAt(now) - PurgeStatus.staleFrom(response);
    // A clock that goes back must not return a purged response to the time before its purge.
    return PurgeStatus.in(response) == null ? staleFor : Math.max(0, staleFor);
  }
}
