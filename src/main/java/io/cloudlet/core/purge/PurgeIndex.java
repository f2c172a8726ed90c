package io.cloudlet.marks;

import static java.util.Objects.requireNonNull;

import io.cloudlet.freshness.CacheTags;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.Outline;
import io.cloudlet.freshness.UrlSpelling;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentSkipListMap;
import org.jspecify.annotations.Nullable;

/**
 * The live marks, by what they name. A look-up takes no lock, and no longer for many marks than for
 * few.
 */
final class Coverage {
  private static final List<Force> STRONGEST_FIRST = List.of(Force.HARD, Force.MISSED, Force.SOFT);

  private final Map<Force, Latest> byForce =
      Map.of(Force.HARD, new Latest(), Force.MISSED, new Latest(), Force.SOFT, new Latest());

  /** One thread at a time, in the order of the stamps. */
  void add(Mark mark, long stamp) {
    latest(mark.force()).add(mark.scope(), stamp);
  }

  private Latest latest(Force force) {
    return requireNonNull(byForce.get(force));
  }

  /**
   * The strongest mark after a stamp that covers a copy, or null. A slice never changes, so only a
   * hard one counts.
   */
  @Nullable Force on(String url, Fields fields, long since) {
    String whole = UrlSpelling.normal(Outline.wholeUrlOf(url));
    for (Force force : Outline.namesASlice(url) ? List.of(Force.HARD) : STRONGEST_FIRST) {
      if (latest(force).covers(whole, fields, since)) {
        return force;
      }
    }
    return null;
  }

  boolean isSoftlyPurged(String url, Fields fields, long since) {
    return latest(Force.SOFT).covers(UrlSpelling.normal(url), fields, since);
  }

  /** For a copy whose tags are not known. */
  boolean mayCover(String url, long since) {
    String whole = UrlSpelling.normal(Outline.wholeUrlOf(url));
    for (Force force : STRONGEST_FIRST) {
      if (latest(force).lastByTag > since || latest(force).names(whole, since)) {
        return true;
      }
    }
    return false;
  }

  /** The stamp of the latest mark on each name, in its normal spelling. */
  private static final class Latest {
    private final Map<String, Long> urls = new ConcurrentHashMap<>();
    private final Map<String, Long> prefixes = new ConcurrentHashMap<>();
    private final Map<String, Long> tags = new ConcurrentHashMap<>();
    private final NavigableMap<Integer, Long> prefixLengths = new ConcurrentSkipListMap<>();
    private volatile long lastByTag = Long.MIN_VALUE;

    void add(Scope scope, long stamp) {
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

    boolean covers(String url, Fields fields, long since) {
      return names(url, since)
          || (lastByTag > since
              && CacheTags.in(fields).stream()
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
