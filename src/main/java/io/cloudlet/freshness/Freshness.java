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
    CacheControl directives = CacheControl.of(fields);
    if (directives.noCache()) {
      return 0;
    }
    OptionalLong maxAge =
        directives.sharedMaxAge().isPresent() ? directives.sharedMaxAge() : directives.maxAge();
    if (maxAge.isPresent()) {
      return maxAge.getAsLong() * 1000;
    }
    OptionalLong date = HttpDates.parse(fields.get("date"));
    if (date.isEmpty()) {
      return 0;
    }
    if (fields.has("expires")) {
      return Math.max(0, HttpDates.parse(fields.get("expires")).orElse(0) - date.getAsLong());
    }
    OptionalLong modified = HttpDates.parse(fields.get("last-modified"));
    if (modified.isPresent() && allowsHeuristics(status, directives)) {
      return Math.max(
          0, Math.min(LONGEST_HEURISTIC, (date.getAsLong() - modified.getAsLong()) / 10));
    }
    return 0;
  }

  static boolean allowsHeuristics(int status, CacheControl directives) {
    return CACHEABLE_BY_DEFAULT.contains(status) || directives.isPublic();
  }

  static long bornAt(Fields fields, long sentAt, long receivedAt) {
    List<String> ages = fields.members("age");
    long byAge = sentAt - (ages.isEmpty() ? 0 : CacheControl.seconds(ages.get(0)) * 1000);
    // Date drops the fraction of its second; without the allowance max-age=1 could arrive stale.
    long byDate = HttpDates.parse(fields.get("date")).orElse(receivedAt) + DATE_RESOLUTION;
    return Math.min(byAge, byDate);
  }
}
