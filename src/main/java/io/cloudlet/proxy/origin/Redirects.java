package io.cloudlet.proxy.origin;

import io.cloudlet.config.CacheRules;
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
  static @Nullable Endpoint toFollow(CacheRules rules, Endpoint from, ResponseHead response) {
    String location = response.headers().get("location");
    Endpoint next =
        location == null || !STATUSES.contains(response.status()) ? null : from.resolve(location);
    return next != null && next.isAmong(rules.followRedirects()) && (next.tls() || !from.tls())
        ? next
        : null;
  }

  /**
   * Identifies a redirect's target. Query parameters that the route ignores are ignored here too.
   */
  static RedirectTarget targetOf(CacheRules rules, Endpoint endpoint) {
    return RedirectTarget.of(CacheKeys.withoutIgnored(endpoint.url(), rules));
  }

  /**
   * Whether a redirect's target must have a public address. It need not if the operator has named
   * it, or if it is on the machine of the route's own origin.
   */
  static boolean isRestricted(Route route, CacheRules rules, Endpoint target) {
    boolean named =
        target.isAmong(rules.followRedirects().stream().filter(host -> !host.equals("*")).toList());
    return !named && (route.isChosenByClient() || !target.host().equals(route.origin().host()));
  }
}
