package io.cloudlet.delivery;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Storability;
import java.time.Duration;

/**
 * URLs whose last reply was for one user only. Their requests wait neither for each other nor for
 * the site.
 */
public final class Unshareable {
  private static final int MAX_CHARS = 2 * 1024 * 1024;
  private static final int CHARS_AROUND_A_URL = 128;

  private final Cache<String, Boolean> urls =
      Caffeine.newBuilder()
          .maximumWeight(MAX_CHARS)
          .<String, Boolean>weigher((url, marked) -> CHARS_AROUND_A_URL + url.length())
          .expireAfterWrite(Duration.ofMinutes(2))
          .build();

  boolean contains(String url) {
    return urls.getIfPresent(url) != null;
  }

  /** Returns whether the reply shows that the URL cannot be shared now. */
  boolean learn(Ask ask, ReplyHead reply) {
    if (Storability.allowsSharing(reply)) {
      urls.invalidate(ask.url());
      return false;
    }
    // These say something of one client or one moment, not of the URL.
    if (ask.isAuthorized()
        || reply.status() >= 500
        || reply.status() == 304
        || reply.status() == 429) {
      return false;
    }
    urls.put(ask.url(), true);
    return true;
  }
}
