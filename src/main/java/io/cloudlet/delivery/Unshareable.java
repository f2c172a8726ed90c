package io.cloudlet.delivery;

import com.github.benmanes.caffeine.cache.Cache;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Storability;
import java.time.Duration;
import java.util.Set;

/**
 * URLs whose last reply was for one user only. Their requests wait neither for each other nor for
 * the site.
 */
public final class Unshareable {
  // These say something of one request or one moment, not of the URL.
  private static final Set<Integer> PASSING = Set.of(206, 304, 412, 416, 429);
  private final Cache<String, Boolean> urls = UrlMemory.lasting(Duration.ofMinutes(2));

  boolean contains(String url) {
    return urls.getIfPresent(url) != null;
  }

  /** Returns whether the reply shows that the URL cannot be shared now. */
  boolean learn(Ask ask, ReplyHead reply) {
    if (Storability.allowsSharing(reply)) {
      urls.invalidate(ask.url());
      return false;
    }
    if (ask.isAuthorized()
        || ask.isOwn()
        || reply.status() >= 500
        || PASSING.contains(reply.status())) {
      return false;
    }
    urls.put(ask.url(), true);
    return true;
  }
}
