package io.cloudlet.freshness;

import java.time.Duration;
import java.util.Set;

/** When a reply serves although the origin has not confirmed it (RFC 5861). */
public final class Staleness {
  private static final Set<Integer> ERRORS = Set.of(500, 502, 503, 504);

  private Staleness() {}

  public static boolean isError(int status) {
    return ERRORS.contains(status);
  }

  public static boolean servesWhileRevalidating(Fields request, ReplyHead reply, long now) {
    CacheControl directives = CacheControl.ofReply(reply.fields());
    long age = reply.ageAt(now);
    return mayServeStale(reply)
        && staleFor(reply, now) < directives.millis("stale-while-revalidate").orElse(0)
        && !Reuse.insists(request, CacheControl.of(request), reply, age);
  }

  /**
   * The longest of the three windows counts: the reply's, the request's and the route's. Behind
   * redirects that allow it, they count from the end of the target's own lifetime.
   */
  public static boolean servesOnError(
      Fields request, ReplyHead reply, long now, Duration ofTheRoute) {
    if (RedirectTarget.in(reply) == null) {
      return isInErrorWindow(request, reply, now, ofTheRoute);
    }
    ReplyHead target = RedirectTerms.removedFrom(reply);
    return RedirectTerms.allowStaleUseOf(reply)
        && (Reuse.of(request, target, now) == Reuse.SERVE
            || isInErrorWindow(request, target, now, ofTheRoute));
  }

  /** Whether a reply would serve, fresh or in place of an error, but for a doubt about purges. */
  public static boolean servesUnconfirmed(
      Fields request, ReplyHead reply, long now, Duration ofTheRoute) {
    ReplyHead asStored = Purged.undone(reply);
    return Purged.isOnlyInDoubt(reply)
        && (Reuse.of(request, asStored, now) == Reuse.SERVE
            || servesOnError(request, asStored, now, ofTheRoute));
  }

  private static boolean isInErrorWindow(
      Fields request, ReplyHead reply, long now, Duration ofTheRoute) {
    CacheControl directives = CacheControl.ofReply(reply.fields());
    long window =
        Math.max(
            ofTheRoute.toMillis(),
            Math.max(
                directives.millis("stale-if-error").orElse(0),
                CacheControl.of(request).millis("stale-if-error").orElse(0)));
    long staleFor = staleFor(reply, now);
    return window > 0
        && staleFor < window
        && Purged.in(reply) != Purged.MISSED
        && Verification.longestLifetime(reply.fields()) > 0
        && (staleFor < 0 || directives.allowsStale());
  }

  /** Whether a stale reply may serve at all while the origin could be asked. */
  static boolean mayServeStale(ReplyHead reply) {
    Purged purged = Purged.in(reply);
    return CacheControl.ofReply(reply.fields()).allowsStale()
        && !reply.fields().has(Verification.NOTE)
        && (purged == null || purged == Purged.SOFT);
  }

  static long staleFor(ReplyHead reply, long now) {
    return reply.ageAt(now) - Purged.staleFrom(reply);
  }
}
