package io.cloudlet.proxy.origin;

import io.cloudlet.core.http.RedirectTarget;
import io.cloudlet.core.http.ResponseHead;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Which redirects a route follows. */
final class Redirects {
  static final int MAX_FOLLOWED = 5;
  private static final Set<Integer> STATUSES = Set.of(301, 302, 303, 307, 308);

  private Redirects() {}

  /** Null if the reply is for the client. */
  static @Nullable Endpoint toFollow(Route route, Endpoint answered, ResponseHead response) {
    String location = response.headers().get("location");
    Endpoint next =
        location == null || !STATUSES.contains(response.status())
            ? null
            : answered.resolve(location);
    return next != null
            && next.isAmong(route.settings().followRedirects())
            && (next.tls() || !answered.tls())
        ? next
        : null;
  }

  /** The query parameters that the route ignores name no other file at the target either. */
  static RedirectTarget targetOf(Route route, Endpoint place) {
    return RedirectTarget.of(route.keyOf(place.url()));
  }
}
