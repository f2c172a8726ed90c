package io.cloudlet.cluster.events;

import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * An order to fetch objects before any client requests them.
 *
 * @param catalogue the URL of a sitemap or a list of URLs, whose entries are fetched too
 * @param copies on how many nodes; by default 1
 * @param pinSeconds for how long no copy may be evicted
 */
public record Prefetch(
    List<String> urls, @Nullable String catalogue, @Nullable Integer copies, long pinSeconds) {
  private static final int MAX_COPIES = 32;
  private static final long MAX_PIN_SECONDS = Duration.ofDays(3650).toSeconds();

  public Prefetch {
    urls = EventFields.checked("urls", urls);
    if (urls.isEmpty() && catalogue == null) {
      throw new IllegalArgumentException("there is nothing to fetch; give urls or a catalogue");
    }
    if (copies != null && (copies < 1 || copies > MAX_COPIES)) {
      throw new IllegalArgumentException("copies must be from 1 to " + MAX_COPIES);
    }
    if (pinSeconds < 0 || pinSeconds > MAX_PIN_SECONDS) {
      throw new IllegalArgumentException("pinSeconds must be from 0 to " + MAX_PIN_SECONDS);
    }
  }
}
