package io.cloudlet.freshness;

import java.time.Duration;
import java.util.List;
import java.util.OptionalLong;
import java.util.Set;

/** How long a reply stays fresh and how old it is on arrival (RFC 9111, 4.2), in milliseconds. */
final class Freshness {
  private static final Set<Integer> CACHEABLE_BY_DEFAULT =
      Set.of(200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501);
  private static final long LONGEST_HEURISTIC = Duration.ofDays(1).toMillis();
  private static final long DATE_RESOLUTION = 1000;

  private Freshness() {}

  static long lifetime(int status, Fields fields) {
    return fields.has(Purged.NOTE)
        ? 0
        : Math.min(Verification.longestLifetime(fields), grantedLifetime(status, fields));
  }

  private static long grantedLifetime(int status, Fields fields) {
    OptionalLong override = TtlRule.noted(TtlRule.OVERRIDE_NOTE, status, fields);
    if (override.isPresent()) {
      return override.getAsLong();
    }
    CacheControl directives = CacheControl.ofReply(fields);
    if (directives.has("no-cache")) {
      return 0;
    }
    OptionalLong maxAge = directives.millis(directives.has("s-maxage") ? "s-maxage" : "max-age");
    if (maxAge.isPresent()) {
      return maxAge.getAsLong();
    }
    OptionalLong date = HttpDates.parse(fields.get("date"));
    if (date.isEmpty()) {
      return 0;
    }
    if (isExplicit(fields, directives)) {
      return Math.max(0, HttpDates.parse(fields.get("expires")).orElse(0) - date.getAsLong());
    }
    OptionalLong fallback = TtlRule.noted(TtlRule.FALLBACK_NOTE, status, fields);
    if (fallback.isPresent()) {
      return fallback.getAsLong();
    }
    OptionalLong modified = HttpDates.parse(fields.get("last-modified"));
    if (modified.isPresent() && allowsHeuristics(status, directives)) {
      return Math.max(
          0, Math.min(LONGEST_HEURISTIC, (date.getAsLong() - modified.getAsLong()) / 10));
    }
    return 0;
  }

  static boolean isExplicit(Fields fields, CacheControl directives) {
    return directives.has("max-age")
        || directives.has("s-maxage")
        || (fields.has("expires") && !directives.isTargeted());
  }

  static boolean allowsHeuristics(int status, CacheControl directives) {
    return CACHEABLE_BY_DEFAULT.contains(status) || directives.has("public");
  }

  static long bornAt(Fields fields, long sentAt, long receivedAt) {
    long byAge = sentAt - statedAge(fields);
    // Date drops the fraction of its second; without the allowance max-age=1 could arrive stale.
    long byDate = HttpDates.parse(fields.get("date")).orElse(receivedAt) + DATE_RESOLUTION;
    return Math.min(byAge, byDate);
  }

  static long statedAge(Fields fields) {
    List<String> ages = fields.members("age");
    return ages.isEmpty() ? 0 : CacheControl.seconds(ages.get(0)) * 1000;
  }
}
