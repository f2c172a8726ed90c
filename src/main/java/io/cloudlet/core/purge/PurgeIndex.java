package io.cloudlet.core.purge;

import static java.util.Objects.requireNonNull;

import io.cloudlet.core.http.CacheTags;
import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.SliceManifest;
import io.cloudlet.core.http.UrlSpelling;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentSkipListMap;
import org.jspecify.annotations.Nullable;

/**
 * Indexes the live purge records by URL, prefix and tag. Any thread may look up, without a lock.
 * The time of a lookup grows only with the number of distinct prefix lengths.
 */
final class PurgeIndex {
  private static final List<PurgeMode> STRONGEST_FIRST =
      List.of(PurgeMode.HARD, PurgeMode.MISSED, PurgeMode.SOFT);

  private final Map<PurgeMode, LatestStamps> byMode =
      Map.of(
          PurgeMode.HARD,
          new LatestStamps(),
          PurgeMode.MISSED,
          new LatestStamps(),
          PurgeMode.SOFT,
          new LatestStamps());

  /** Adds a record. Only one thread at a time may call it, and in the order of the stamps. */
  void add(PurgeRecord purge, long stamp) {
    latest(purge.force()).add(purge.scope(), stamp);
  }

  private LatestStamps latest(PurgeMode mode) {
    return requireNonNull(byMode.get(mode));
  }

  /**
   * Returns the strongest mode of the records newer than {@code since} that cover a copy, or null.
   * A slice never changes, so only a hard purge counts for it.
   */
  @Nullable PurgeMode strongestCovering(String url, Headers headers, long since) {
    String whole = UrlSpelling.normal(SliceManifest.wholeUrlOf(url));
    for (PurgeMode mode :
        SliceManifest.namesASlice(url) ? List.of(PurgeMode.HARD) : STRONGEST_FIRST) {
      if (latest(mode).covers(whole, headers, since)) {
        return mode;
      }
    }
    return null;
  }

  boolean isSoftlyPurged(String url, Headers headers, long since) {
    return latest(PurgeMode.SOFT).covers(UrlSpelling.normal(url), headers, since);
  }

  /** Whether a newer record may cover a copy whose tags are unknown. Any purge by tag counts. */
  boolean mayCover(String url, long since) {
    String whole = UrlSpelling.normal(SliceManifest.wholeUrlOf(url));
    for (PurgeMode mode : STRONGEST_FIRST) {
      if (latest(mode).lastByTag > since || latest(mode).names(whole, since)) {
        return true;
      }
    }
    return false;
  }

  /** The stamp of the latest record for each normalized URL, normalized prefix and tag. */
  private static final class LatestStamps {
    private final Map<String, Long> urls = new ConcurrentHashMap<>();
    private final Map<String, Long> prefixes = new ConcurrentHashMap<>();
    private final Map<String, Long> tags = new ConcurrentHashMap<>();
    private final NavigableMap<Integer, Long> prefixLengths = new ConcurrentSkipListMap<>();
    private volatile long lastByTag = Long.MIN_VALUE;

    void add(PurgeScope scope, long stamp) {
      scope.urls().forEach(url -> urls.put(UrlSpelling.normal(url), stamp));
      scope.tags().forEach(tag -> tags.put(tag, stamp));
      for (String written : scope.prefixes()) {
        String prefix = UrlSpelling.normalPrefix(written);
        prefixes.put(prefix, stamp);
        prefixLengths.put(prefix.length(), stamp);
      }
      if (!scope.tags().isEmpty()) {
        lastByTag = stamp;
      }
    }

    boolean covers(String url, Headers headers, long since) {
      return names(url, since)
          || (lastByTag > since
              && CacheTags.in(headers).stream()
                  .anyMatch(tag -> tags.getOrDefault(tag, Long.MIN_VALUE) > since));
    }

    boolean names(String url, long since) {
      for (Map.Entry<Integer, Long> length : prefixLengths.headMap(url.length(), true).entrySet()) {
        if (length.getValue() > since
            && prefixes.getOrDefault(url.substring(0, length.getKey()), Long.MIN_VALUE) > since) {
          return true;
        }
      }
      return urls.getOrDefault(url, Long.MIN_VALUE) > since;
    }
  }
}
