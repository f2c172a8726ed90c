package io.cloudlet.proxy;

import com.github.benmanes.caffeine.cache.Cache;
import io.cloudlet.core.http.Negotiation;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.SliceManifest;
import io.cloudlet.proxy.message.CacheRequest;
import java.time.Duration;

/** URLs whose origin lately mishandled ranges or validators. They are fetched and stored whole. */
public final class UnsliceableUrls {
  private final Cache<String, Boolean> urls = ExpiringUrlSet.lasting(Duration.ofMinutes(10));
  private final Cache<String, String> versionsGone = ExpiringUrlSet.lasting(Duration.ofMinutes(1));

  private final Cache<String, Boolean> notWidened = ExpiringUrlSet.lasting(Duration.ofMinutes(10));

  /** Whether a request for a range is worth turning into one for a slice. */
  boolean allowsWidening(CacheRequest request) {
    return !contains(request.url()) && notWidened.getIfPresent(keyOf(request)) == null;
  }

  /** The origin answered such a request with no usable slice. Stored slices stay as they are. */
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

  /** A file may be replaced under a reader once. Twice in a minute, its validator is no guide. */
  void versionGone(String url, SliceManifest manifest) {
    String earlier = versionsGone.asMap().put(url, manifest.version());
    if (earlier != null && !earlier.equals(manifest.version())) {
      add(url);
    }
  }

  /**
   * Not if the version was gone and is back, as when an origin's servers tag a file differently.
   */
  boolean allows(String url, SliceManifest manifest) {
    if (manifest.version().equals(versionsGone.getIfPresent(url))) {
      add(url);
    }
    return !contains(url);
  }

  /** Whether this is an outline that is not to be used. */
  boolean rulesOut(String url, ResponseHead head) {
    return SliceManifest.in(head) != null && contains(url);
  }
}
