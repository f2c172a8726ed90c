package io.cloudlet.delivery;

import com.github.benmanes.caffeine.cache.Cache;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.freshness.Negotiation;
import io.cloudlet.freshness.Outline;
import io.cloudlet.freshness.ReplyHead;
import java.time.Duration;

/** URLs whose origin lately mishandled ranges or validators. They are fetched and stored whole. */
public final class Unsliceable {
  private final Cache<String, Boolean> urls = UrlMemory.lasting(Duration.ofMinutes(10));
  private final Cache<String, String> versionsGone = UrlMemory.lasting(Duration.ofMinutes(1));

  private final Cache<String, Boolean> notWidened = UrlMemory.lasting(Duration.ofMinutes(10));

  /** Whether a request for a range is worth turning into one for a slice. */
  boolean allowsWidening(Ask ask) {
    return !contains(ask.url()) && notWidened.getIfPresent(keyOf(ask)) == null;
  }

  /** The origin answered such a request with no usable slice. Stored slices stay as they are. */
  void wideningFailed(Ask ask) {
    notWidened.put(keyOf(ask), true);
  }

  // Many origins serve ranges of a file, but not of its compressed form.
  private static String keyOf(Ask ask) {
    return ask.url() + " " + Negotiation.forSharing(ask.fields()).get("accept-encoding");
  }

  private boolean contains(String url) {
    return urls.getIfPresent(url) != null;
  }

  void add(String url) {
    urls.put(url, true);
  }

  /** A file may be replaced under a reader once. Twice in a minute, its validator is no guide. */
  void versionGone(String url, Outline outline) {
    String earlier = versionsGone.asMap().put(url, outline.version());
    if (earlier != null && !earlier.equals(outline.version())) {
      add(url);
    }
  }

  /**
   * Not if the version was gone and is back, as when an origin's servers tag a file differently.
   */
  boolean allows(String url, Outline outline) {
    if (outline.version().equals(versionsGone.getIfPresent(url))) {
      add(url);
    }
    return !contains(url);
  }

  /** Whether this is an outline that is not to be used. */
  boolean rulesOut(String url, ReplyHead head) {
    return Outline.in(head) != null && contains(url);
  }
}
