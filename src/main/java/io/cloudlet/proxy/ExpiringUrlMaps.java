package io.cloudlet.proxy;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.time.Duration;

/** Creates bounded, thread-safe maps keyed by URL, whose entries expire after a fixed time. */
final class ExpiringUrlMaps {
  private static final int MAX_CHARS = 2 * 1024 * 1024;
  private static final int ENTRY_OVERHEAD_CHARS = 128;

  private ExpiringUrlMaps() {}

  static <V> Cache<String, V> expiringAfter(Duration time) {
    return Caffeine.newBuilder()
        .maximumWeight(MAX_CHARS)
        .<String, V>weigher((url, value) -> ENTRY_OVERHEAD_CHARS + url.length())
        .expireAfterWrite(time)
        .build();
  }
}
