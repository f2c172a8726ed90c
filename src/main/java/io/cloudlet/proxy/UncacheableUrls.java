package io.cloudlet.delivery;

import com.github.benmanes.caffeine.cache.Cache;
import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Storability;
import java.time.Duration;
import java.util.Set;

/**
 * URLs whose last reply was for one user only. Their requests wait neither for each other nor for
 * the site. What users with credentials meet is kept apart from what those without do.
 */
public final class Unshareable {
  // These say something of one request or one moment, not of the URL.
  private static final Set<Integer> PASSING =
      Set.of(206, 304, 400, 406, 408, 412, 413, 416, 429, 431);
  private static final Set<Integer> GONE = Set.of(404, 410);

  private final Cache<String, Boolean> urls = UrlMemory.lasting(Duration.ofMinutes(2));

  boolean contains(Ask ask) {
    return urls.getIfPresent(keyOf(ask)) != null;
  }

  private static String keyOf(Ask ask) {
    return ask.hasCredentials() ? ask.url() + " with credentials" : ask.url();
  }

  /** Returns whether the reply shows that the URL cannot be shared among such requests now. */
  boolean learn(Ask ask, ReplyHead reply) {
    if (Storability.allowsSharing(reply)) {
      urls.invalidate(keyOf(ask));
      return false;
    }
    if (ask.isAuthorized()
        || ask.isOwn()
        || reply.status() >= (ask.hasCredentials() ? 400 : 500)
        || PASSING.contains(reply.status())) {
      return false;
    }
    urls.put(keyOf(ask), true);
    return true;
  }

  /** Whether a reply that cannot be shared takes the stored copy away from the other clients. */
  static boolean withdraws(Ask ask, ReplyHead reply, ReplyHead stored) {
    return !ask.hasCredentials()
        && (reply.status() < 400
            || GONE.contains(reply.status())
            || stored.expiresAt() <= ask.arrivedAt());
  }
}
