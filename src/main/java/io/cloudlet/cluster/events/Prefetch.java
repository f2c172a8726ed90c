package io.cloudlet.events;

import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * What to fetch before any client asks.
 *
 * @param catalogue the URL of a sitemap or a list of URLs, whose entries are fetched too
 * @param copies on how many nodes; by default 1
 * @param pinSeconds for how long no copy may be evicted
 */
public record Prefetch(
    List<String> urls, @Nullable String catalogue, @Nullable Integer copies, long pinSeconds) {
  private static final int MOST_COPIES = 32;
  private static final long LONGEST_PIN_SECONDS = Duration.ofDays(3650).toSeconds();

  public Prefetch {
    urls = Texts.checked("urls", urls);
    if (urls.isEmpty() && catalogue == null) {
      throw new IllegalArgumentException("there is nothing to fetch; give urls or a catalogue");
    }
    if (copies != null && (copies < 1 || copies > MOST_COPIES)) {
      throw new IllegalArgumentException("copies must be from 1 to " + MOST_COPIES);
    }
    if (pinSeconds < 0 || pinSeconds > LONGEST_PIN_SECONDS) {
      throw new IllegalArgumentException("pinSeconds must be from 0 to " + LONGEST_PIN_SECONDS);
    }
  }
}
