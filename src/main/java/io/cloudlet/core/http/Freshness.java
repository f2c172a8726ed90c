package io.cloudlet.core.http;

import java.time.Duration;
import java.util.List;
import java.util.OptionalLong;
import java.util.Set;

/**
 * How long a response stays fresh and how old it is on arrival (RFC 9111, 4.2), in milliseconds.
 */
final class Freshness {
  private static final Set<Integer> CACHEABLE_BY_DEFAULT =
      Set.of(200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501);
  private static final long MAX_HEURISTIC = Duration.ofDays(1).toMillis();
  private static final long DATE_RESOLUTION = 1000;

  private Freshness() {}

  static long lifetime(int status, Headers headers) {
    return headers.has(PurgeStatus.HEADER)
        ? 0
        : Math.min(Verification.longestLifetime(headers), grantedLifetime(status, headers));
  }

  private static long grantedLifetime(int status, Headers headers) {
    OptionalLong override = TtlRule.lifetimeIn(TtlRule.OVERRIDE_HEADER, status, headers);
    if (override.isPresent()) {
      return override.getAsLong();
    }
    String notFoundTtl = status >= 400 ? headers.get(RouteMarks.NOT_FOUND_HEADER) : null;
    if (notFoundTtl != null) {
      return Long.parseLong(notFoundTtl);
    }
    CacheControl directives = CacheControl.ofResponse(headers);
    if (directives.has("no-cache")) {
      return 0;
    }
    OptionalLong maxAge = directives.millis(directives.has("s-maxage") ? "s-maxage" : "max-age");
    if (maxAge.isPresent()) {
      return maxAge.getAsLong();
    }
    OptionalLong date = HttpDates.parse(headers.get("date"));
    if (date.isEmpty()) {
      return 0;
    }
    if (isExplicit(headers, directives)) {
      return Math.max(0, HttpDates.parse(headers.get("expires")).orElse(0) - date.getAsLong());
    }
    OptionalLong fallback = TtlRule.lifetimeIn(TtlRule.FALLBACK_HEADER, status, headers);
    if (fallback.isPresent()) {
      return fallback.getAsLong();
    }
    OptionalLong modified = HttpDates.parse(headers.get("last-modified"));
    if (modified.isPresent() && allowsHeuristics(status, directives)) {
      return Math.max(0, Math.min(MAX_HEURISTIC, (date.getAsLong() - modified.getAsLong()) / 10));
    }
    return 0;
  }

  static boolean isExplicit(Headers headers, CacheControl directives) {
    return directives.has("max-age")
        || directives.has("s-maxage")
        || (headers.has("expires") && !directives.isTargeted());
  }

  static boolean allowsHeuristics(int status, CacheControl directives) {
    return CACHEABLE_BY_DEFAULT.contains(status) || directives.has("public");
  }

  /** Returns the time at which the response's age was zero, by {@code Age} or {@code Date}. */
  static long bornAt(Headers headers, long sentAt, long receivedAt) {
    long byAge = sentAt - statedAge(headers);
    // Date is truncated to whole seconds. Without this margin, max-age=1 could arrive stale.
    long byDate = HttpDates.parse(headers.get("date")).orElse(receivedAt) + DATE_RESOLUTION;
    return Math.min(byAge, byDate);
  }

  static long statedAge(Headers headers) {
    List<String> ages = headers.members("age");
    return ages.isEmpty() ? 0 : CacheControl.seconds(ages.get(0)) * 1000;
  }
}
