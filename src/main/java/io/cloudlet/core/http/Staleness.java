package io.cloudlet.core.http;

import java.time.Duration;
import java.util.Set;

/** When a reply serves although the origin has not confirmed it (RFC 5861). */
public final class Staleness {
  private static final Set<Integer> ERRORS = Set.of(500, 502, 503, 504);

  private Staleness() {}

  public static boolean isError(int status) {
    return ERRORS.contains(status);
  }

  public static boolean servesWhileRevalidating(Headers request, ResponseHead response, long now) {
    CacheControl directives = CacheControl.ofReply(response.headers());
    long age = response.ageAt(now);
    return mayServeStale(response)
        && staleFor(response, now) < directives.millis("stale-while-revalidate").orElse(0)
        && !Reuse.insists(request, CacheControl.of(request), response, age);
  }

  /**
   * The longest of the three windows counts: the reply's, the request's and the route's. Behind
   * redirects that allow it, they count from the end of the target's own lifetime.
   */
  public static boolean servesOnError(
      Headers request, ResponseHead response, long now, Duration ofTheRoute) {
    if (RedirectTarget.in(response) == null) {
      return isInErrorWindow(request, response, now, ofTheRoute);
    }
    ResponseHead target = RedirectTerms.removedFrom(response);
    return RedirectTerms.allowStaleUseOf(response)
        && (Reuse.of(request, target, now) == Reuse.SERVE
            || isInErrorWindow(request, target, now, ofTheRoute));
  }

  /** Whether a reply would serve, fresh or in place of an error, but for a doubt about purges. */
  public static boolean servesUnconfirmed(
      Headers request, ResponseHead response, long now, Duration ofTheRoute) {
    ResponseHead asStored = PurgeStatus.undone(response);
    return PurgeStatus.isOnlyInDoubt(response)
        && (Reuse.of(request, asStored, now) == Reuse.SERVE
            || servesOnError(request, asStored, now, ofTheRoute));
  }

  private static boolean isInErrorWindow(
      Headers request, ResponseHead response, long now, Duration ofTheRoute) {
    CacheControl directives = CacheControl.ofReply(response.headers());
    long window =
        Math.max(
            ofTheRoute.toMillis(),
            Math.max(
                directives.millis("stale-if-error").orElse(0),
                CacheControl.of(request).millis("stale-if-error").orElse(0)));
    long staleFor = staleFor(response, now);
    return window > 0
        && staleFor < window
        && PurgeStatus.in(response) != PurgeStatus.MISSED
        && Verification.longestLifetime(response.headers()) > 0
        && (staleFor < 0 || directives.allowsStale());
  }

  /** Whether a stale reply may serve at all while the origin could be asked. */
  static boolean mayServeStale(ResponseHead response) {
    PurgeStatus purged = PurgeStatus.in(response);
    return CacheControl.ofReply(response.headers()).allowsStale()
        && !response.headers().has(Verification.NOTE)
        && (purged == null || purged == PurgeStatus.SOFT);
  }

  static long staleFor(ResponseHead response, long now) {
    return response.ageAt(now) - PurgeStatus.staleFrom(response);
  }
}
