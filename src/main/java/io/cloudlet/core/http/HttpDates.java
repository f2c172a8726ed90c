package io.cloudlet.core.http;

import java.time.DateTimeException;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.time.format.DateTimeFormatterBuilder;
import java.time.temporal.ChronoField;
import java.util.List;
import java.util.Locale;
import java.util.OptionalLong;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** The three date formats of HTTP (RFC 9110, 5.6.7), as milliseconds since the epoch. */
public final class HttpDates {
  private static final DateTimeFormatter PREFERRED =
      DateTimeFormatter.ofPattern("EEE, dd MMM uuuu HH:mm:ss 'GMT'", Locale.US);
  // The weekday is ignored, so that a wrong one does not invalidate the date. Only the asctime
  // format, in which the month comes next, has no comma after it.
  private static final Pattern WEEKDAY = Pattern.compile("^[A-Za-z]{3,9}(, | (?=[A-Za-z]))");
  private static final List<DateTimeFormatter> AFTER_WEEKDAY =
      List.of(
          anyCase().appendPattern("dd MMM uuuu HH:mm:ss 'GMT'").toFormatter(Locale.US),
          anyCase()
              .appendPattern("dd-MMM-")
              .appendValueReduced(ChronoField.YEAR, 2, 2, 1970)
              .appendPattern(" HH:mm:ss 'GMT'")
              .toFormatter(Locale.US),
          anyCase().appendPattern("MMM ppd HH:mm:ss uuuu").toFormatter(Locale.US));

  private record Parsed(String text, OptionalLong millis) {}

  // The same few dates recur, and the JDK's parser is slow. A race only costs an extra parse.
  private static final @Nullable Parsed[] RECENT = new Parsed[64];

  private HttpDates() {}

  private static DateTimeFormatterBuilder anyCase() {
    return new DateTimeFormatterBuilder().parseCaseInsensitive();
  }

  public static String format(long millis) {
    return PREFERRED.format(Instant.ofEpochMilli(millis).atOffset(ZoneOffset.UTC));
  }

  /** Empty for a missing or malformed date. */
  public static OptionalLong parse(@Nullable String text) {
    if (text == null) {
      return OptionalLong.empty();
    }
    int slot = Math.floorMod(text.hashCode(), RECENT.length);
    Parsed known = RECENT[slot];
    if (known == null || !known.text().equals(text)) {
      known = new Parsed(text, parseAnew(text));
      RECENT[slot] = known;
    }
    return known.millis();
  }

  private static OptionalLong parseAnew(String text) {
    String date = WEEKDAY.matcher(text.trim()).replaceFirst("");
    for (DateTimeFormatter format : AFTER_WEEKDAY) {
      try {
        return OptionalLong.of(
            LocalDateTime.parse(date, format).toInstant(ZoneOffset.UTC).toEpochMilli());
      } catch (DateTimeException | ArithmeticException notThisFormat) {
        // The next format may fit.
      }
    }
    return OptionalLong.empty();
  }
}
