package io.cloudlet.proxy.origin;

import io.cloudlet.core.http.RedirectTarget;
import io.cloudlet.core.http.ResponseHead;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Decides which redirects the cache follows itself. It never follows one from HTTPS to HTTP. */
final class Redirects {
  static final int MAX_FOLLOWED = 5;
  private static final Set<Integer> STATUSES = Set.of(301, 302, 303, 307, 308);

  private Redirects() {}

  /** Returns the location to follow, or null if the response should go to the client. */
  static @Nullable Endpoint toFollow(Route route, Endpoint from, ResponseHead response) {
    String location = response.headers().get("location");
    Endpoint next =
        location == null || !STATUSES.contains(response.status()) ? null : from.resolve(location);
    return next != null
            && next.isAmong(route.settings().followRedirects())
            && (next.tls() || !from.tls())
        ? next
        : null;
  }

  /**
   * Identifies a redirect's target. Query parameters that the route ignores are ignored here too.
   */
  static RedirectTarget targetOf(Route route, Endpoint endpoint) {
    return RedirectTarget.of(route.keyOf(endpoint.url()));
  }
}
