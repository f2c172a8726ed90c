package io.cloudlet.proxy;

import com.github.benmanes.caffeine.cache.Cache;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.Storability;
import io.cloudlet.proxy.message.CacheRequest;
import java.time.Duration;
import java.util.Set;

/**
 * Remembers for two minutes the URLs whose last response could not be shared, like Varnish's
 * hit-for-miss. Their requests skip request collapsing and the search at peers. Requests with
 * credentials are tracked separately from those without. Any thread may call it.
 */
public final class UncacheableUrls {
  // These statuses describe one request or one moment, not the URL.
  private static final Set<Integer> TRANSIENT =
      Set.of(206, 304, 400, 406, 408, 412, 413, 416, 429, 431);
  private static final Set<Integer> GONE = Set.of(404, 410);

  private final Cache<String, Boolean> urls = ExpiringUrlMaps.expiringAfter(Duration.ofMinutes(2));

  boolean contains(CacheRequest request) {
    return urls.getIfPresent(keyOf(request)) != null;
  }

  private static String keyOf(CacheRequest request) {
    return request.hasCredentials() ? request.url() + " with credentials" : request.url();
  }

  /**
   * Records a response, and returns whether it shows the URL to be uncacheable for such requests.
   */
  boolean observe(CacheRequest request, ResponseHead response) {
    if (Storability.allowsSharing(response)) {
      urls.invalidate(keyOf(request));
      return false;
    }
    if (request.isAuthorized()
        || request.isOwn()
        || response.status() >= (request.hasCredentials() ? 400 : 500)
        || TRANSIENT.contains(response.status())) {
      return false;
    }
    urls.put(keyOf(request), true);
    return true;
  }

  /**
   * Whether an uncacheable response should also remove the copy that is stored for other clients.
   */
  static boolean withdraws(CacheRequest request, ResponseHead response, ResponseHead stored) {
    return !request.hasCredentials()
        && (response.status() < 400
            || GONE.contains(response.status())
            || stored.expiresAt() <= request.arrivedAt());
  }
}
