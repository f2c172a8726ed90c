package io.cloudlet.proxy;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.time.Duration;

/** Bounded, short-lived notes on URLs. */
final class ExpiringUrlSet {
  private static final int MAX_CHARS = 2 * 1024 * 1024;
  private static final int CHARS_AROUND_A_URL = 128;

  private ExpiringUrlSet() {}

  static <V> Cache<String, V> lasting(Duration time) {
    return Caffeine.newBuilder()
        .maximumWeight(MAX_CHARS)
        .<String, V>weigher((url, note) -> CHARS_AROUND_A_URL + url.length())
        .expireAfterWrite(time)
        .build();
  }
}
