package io.cloudlet.config;

import static java.util.Objects.requireNonNull;

import java.util.Locale;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/** Reads times such as {@code 90s}, {@code 1h30m} or {@code 2 weeks}, with the units of nginx. */
final class TimeSpans {
  private static final long DAY = 86_400_000;
  private static final Pattern TERM = Pattern.compile(SettingParsers.NUMBER + "\\h*([a-z]+)\\h*");
  private static final Map<String, Long> MILLIS_BY_UNIT =
      Map.of(
          "ms|msecs?|milliseconds?",
          1L,
          "s|secs?|seconds?",
          1000L,
          "m|mins?|minutes?",
          60_000L,
          "h|hrs?|hours?",
          3_600_000L,
          "d|days?",
          DAY,
          "w|wks?|weeks?",
          7 * DAY,
          "mo|months?",
          30 * DAY,
          "y|yrs?|years?",
          365 * DAY);

  private TimeSpans() {}

  /** Negative if the text is no time. Units must come in falling order. */
  static double millisIn(String text) {
    Matcher term = TERM.matcher(text.toLowerCase(Locale.ROOT));
    double millis = 0;
    long previous = Long.MAX_VALUE;
    int end = term.regionEnd();
    for (int at = 0; at < end; at = term.end()) {
      long unit = term.region(at, end).lookingAt() ? unitOf(requireNonNull(term.group(2))) : 0;
      if (unit == 0 || unit >= previous) {
        return -1;
      }
      millis += Double.parseDouble(term.group(1)) * unit;
      previous = unit;
    }
    return text.isEmpty() ? -1 : millis;
  }

  private static long unitOf(String name) {
    return MILLIS_BY_UNIT.entrySet().stream()
        .filter(unit -> name.matches(unit.getKey()))
        .mapToLong(Map.Entry::getValue)
        .findFirst()
        .orElse(0);
  }
}
