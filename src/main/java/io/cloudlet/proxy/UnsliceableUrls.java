package io.cloudlet.proxy;

import com.github.benmanes.caffeine.cache.Cache;
import io.cloudlet.core.http.Negotiation;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.SliceManifest;
import io.cloudlet.proxy.message.CacheRequest;
import java.time.Duration;

/**
 * Remembers the URLs whose origin recently mishandled ranges or validators, so that they are
 * fetched and stored whole. Any thread may call it.
 */
public final class UnsliceableUrls {
  private final Cache<String, Boolean> urls = ExpiringUrlMaps.expiringAfter(Duration.ofMinutes(10));
  private final Cache<String, String> versionsGone =
      ExpiringUrlMaps.expiringAfter(Duration.ofMinutes(1));

  private final Cache<String, Boolean> notWidened =
      ExpiringUrlMaps.expiringAfter(Duration.ofMinutes(10));

  /** Whether it is worth widening a range request to a whole slice. */
  boolean allowsWidening(CacheRequest request) {
    return !contains(request.url()) && notWidened.getIfPresent(keyOf(request)) == null;
  }

  /** Records that a widened request brought no usable slice. Stored slices are not affected. */
  void wideningFailed(CacheRequest request) {
    notWidened.put(keyOf(request), true);
  }

  // Many origins serve ranges of a file, but not of its compressed form.
  private static String keyOf(CacheRequest request) {
    return request.url() + " " + Negotiation.forSharing(request.headers()).get("accept-encoding");
  }

  private boolean contains(String url) {
    return urls.getIfPresent(url) != null;
  }

  void add(String url) {
    urls.put(url, true);
  }

  /**
   * Records that a version disappeared during a read. That may happen once, but a second version
   * within a minute shows that the validator is unreliable.
   */
  void versionGone(String url, SliceManifest manifest) {
    String earlier = versionsGone.asMap().put(url, manifest.version());
    if (earlier != null && !earlier.equals(manifest.version())) {
      add(url);
    }
  }

  /**
   * Whether the object may be sliced. A version that disappeared and came back makes the URL
   * unsliceable, as happens when an origin's servers give one file different ETags.
   */
  boolean allows(String url, SliceManifest manifest) {
    if (manifest.version().equals(versionsGone.getIfPresent(url))) {
      add(url);
    }
    return !contains(url);
  }

  /** Whether the head is a slice manifest that must no longer be used. */
  boolean rulesOut(String url, ResponseHead head) {
    return SliceManifest.in(head) != null && contains(url);
  }
}
