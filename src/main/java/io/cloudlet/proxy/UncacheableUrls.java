package io.cloudlet.proxy;

import com.github.benmanes.caffeine.cache.Cache;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.Storability;
import io.cloudlet.proxy.message.CacheRequest;
import java.time.Duration;
import java.util.Set;

/**
 * URLs whose last reply was for one user only. Their requests wait neither for each other nor for
 * the site. What users with credentials meet is kept apart from what those without do.
 */
public final class UncacheableUrls {
  // These say something of one request or one moment, not of the URL.
  private static final Set<Integer> PASSING =
      Set.of(206, 304, 400, 406, 408, 412, 413, 416, 429, 431);
  private static final Set<Integer> GONE = Set.of(404, 410);

  private final Cache<String, Boolean> urls = ExpiringUrlSet.lasting(Duration.ofMinutes(2));

  boolean contains(CacheRequest request) {
    return urls.getIfPresent(keyOf(request)) != null;
  }

  private static String keyOf(CacheRequest request) {
    return request.hasCredentials() ? request.url() + " with credentials" : request.url();
  }

  /** Returns whether the reply shows that the URL cannot be shared among such requests now. */
  boolean observe(CacheRequest request, ResponseHead response) {
    if (Storability.allowsSharing(response)) {
      urls.invalidate(keyOf(request));
      return false;
    }
    if (request.isAuthorized()
        || request.isOwn()
        || response.status() >= (request.hasCredentials() ? 400 : 500)
        || PASSING.contains(response.status())) {
      return false;
    }
    urls.put(keyOf(request), true);
    return true;
  }

  /** Whether a reply that cannot be shared takes the stored copy away from the other clients. */
  static boolean withdraws(CacheRequest request, ResponseHead response, ResponseHead stored) {
    return !request.hasCredentials()
        && (response.status() < 400
            || GONE.contains(response.status())
            || stored.expiresAt() <= request.arrivedAt());
  }
}
