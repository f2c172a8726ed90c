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
    return directives.allowsStale()
        && age - reply.lifetime() < directives.millis("stale-while-revalidate").orElse(0)
        && !Reuse.insists(request, CacheControl.of(request), reply, age);
  }

  /** The longest of the three windows counts: the reply's, the request's and the route's. */
  public static boolean servesOnError(
      Fields request, ReplyHead reply, long now, Duration ofTheRoute) {
    CacheControl directives = CacheControl.ofReply(reply.fields());
    long window =
        Math.max(
            ofTheRoute.toMillis(),
            Math.max(
                directives.millis("stale-if-error").orElse(0),
                CacheControl.of(request).millis("stale-if-error").orElse(0)));
    long staleFor = reply.ageAt(now) - reply.lifetime();
    return window > 0 && staleFor < window && (staleFor < 0 || directives.allowsStale());
  }
}
