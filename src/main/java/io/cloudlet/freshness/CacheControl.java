package io.cloudlet.freshness;

import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.OptionalLong;
import org.jspecify.annotations.Nullable;

/** The {@code Cache-Control} directives that this cache acts on. Ages are in seconds. */
public record CacheControl(
    boolean noStore,
    boolean noCache,
    boolean isPrivate,
    boolean isPublic,
    boolean mustRevalidate,
    OptionalLong maxAge,
    OptionalLong sharedMaxAge) {
  private static final CacheControl NONE =
      new CacheControl(
          false, false, false, false, false, OptionalLong.empty(), OptionalLong.empty());
  private static final long LONGEST_SECONDS = 1L << 31;

  /** A directive with field names, such as {@code private="x"}, counts for the whole reply. */
  public static CacheControl of(Fields fields) {
    List<String> members = fields.members("cache-control");
    if (members.isEmpty()) {
      return NONE;
    }
    Map<String, String> directives = new HashMap<>();
    for (String member : members) {
      int equals = member.indexOf('=');
      String name = equals < 0 ? member : member.substring(0, equals).trim();
      directives.putIfAbsent(
          name.toLowerCase(Locale.ROOT), equals < 0 ? "" : member.substring(equals + 1));
    }
    return new CacheControl(
        directives.containsKey("no-store"),
        directives.containsKey("no-cache"),
        directives.containsKey("private"),
        directives.containsKey("public"),
        directives.containsKey("must-revalidate"),
        age(directives.get("max-age")),
        age(directives.get("s-maxage")));
  }

  private static OptionalLong age(@Nullable String argument) {
    if (argument == null) {
      return OptionalLong.empty();
    }
    boolean quoted = argument.length() > 1 && argument.startsWith("\"") && argument.endsWith("\"");
    return OptionalLong.of(
        seconds(quoted ? argument.substring(1, argument.length() - 1) : argument));
  }

  /** Reads delta-seconds: too large a number is capped (RFC 9111, 1.2.2), and nonsense is 0. */
  static long seconds(String text) {
    long seconds = 0;
    for (int i = 0; i < text.length(); i++) {
      char digit = text.charAt(i);
      if (digit < '0' || digit > '9') {
        return 0;
      }
      seconds = Math.min(LONGEST_SECONDS, seconds * 10 + (digit - '0'));
    }
    return seconds;
  }

  /** Whether a reply may be shared although its request had credentials (RFC 9111, 3.5). */
  boolean allowsAuthorized() {
    return isPublic || mustRevalidate || sharedMaxAge.isPresent();
  }
}
