package io.cloudlet.core.http;

import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.OptionalLong;
import java.util.regex.Pattern;

/** The cache directives of a request, or those of a response that apply to this cache. */
public final class CacheControl {
  /** The headers that hold a client's directives. */
  public static final List<String> REQUEST_HEADERS = List.of("cache-control", "pragma");

  static final long MAX_SECONDS = 1L << 31;
  private static final CacheControl NONE = new CacheControl(Map.of(), false);
  private static final Pattern WELL_QUOTED =
      Pattern.compile("(?s)[^\"]*+(?:(?<==)\"(?:[^\"\\\\]|\\\\.)*+\")?");
  private static final Pattern RESTRICTION =
      Pattern.compile("(?i),\\s*+(private|no-store|no-cache)\\b");

  private final Map<String, String> directives;
  private final boolean targeted;

  private CacheControl(Map<String, String> directives, boolean targeted) {
    this.directives = directives;
    this.targeted = targeted;
  }

  /** Reads {@code Cache-Control}. Of a repeated directive, the first counts. */
  public static CacheControl of(Headers headers) {
    List<String> members = membersOf(headers, "cache-control");
    return members.isEmpty() ? NONE : new CacheControl(directivesIn(members), false);
  }

  /**
   * Splits a header as {@link Headers#members} does, but so that a stray quote cannot hide a
   * directive that forbids sharing. Each line is parsed separately, and {@code private}, {@code
   * no-store} and {@code no-cache} count even inside a malformed member.
   */
  static List<String> membersOf(Headers headers, String name) {
    String joined = headers.get(name);
    if (joined == null || joined.indexOf('"') < 0) {
      return joined == null ? List.of() : headers.members(name);
    }
    List<String> members = new ArrayList<>();
    for (Headers.Header line : headers.only(List.of(name)).lines()) {
      for (String member : Headers.of(name, line.value()).members(name)) {
        members.add(member);
        if (!WELL_QUOTED.matcher(member).matches()) {
          RESTRICTION.matcher(member).results().forEach(word -> members.add(word.group(1)));
        }
      }
    }
    return members;
  }

  /** Reads a response's directives. A {@link TargetedControl} header overrides Cache-Control. */
  static CacheControl ofResponse(Headers headers) {
    Map<String, String> targeted = TargetedControl.directives(headers);
    return targeted.isEmpty() ? of(headers) : new CacheControl(targeted, true);
  }

  static Map<String, String> directivesIn(List<String> members) {
    Map<String, String> directives = new HashMap<>();
    for (String member : members) {
      int equals = member.indexOf('=');
      String name = equals < 0 ? member : member.substring(0, equals).trim();
      directives.putIfAbsent(
          name.toLowerCase(Locale.ROOT), equals < 0 ? "" : member.substring(equals + 1));
    }
    return directives;
  }

  public boolean noStore() {
    return has("no-store");
  }

  public boolean onlyIfCached() {
    return has("only-if-cached");
  }

  /**
   * Whether the response is private. The form {@code private="x"} counts for the whole response.
   */
  public boolean isPrivate() {
    return has("private");
  }

  public boolean has(String directive) {
    return directives.containsKey(directive);
  }

  /**
   * Whether the directives come from a targeted header, in which case {@code Expires} is ignored.
   */
  boolean isTargeted() {
    return targeted;
  }

  /**
   * Returns a directive's value in milliseconds, or empty if it is absent. An invalid value is 0,
   * and {@code max-stale} without a value is unlimited.
   */
  OptionalLong millis(String directive) {
    String argument = directives.get(directive);
    if (argument == null) {
      return OptionalLong.empty();
    }
    if (argument.isEmpty() && directive.equals("max-stale")) {
      return OptionalLong.of(Long.MAX_VALUE);
    }
    boolean quoted = argument.length() > 1 && argument.startsWith("\"") && argument.endsWith("\"");
    return OptionalLong.of(
        1000 * seconds(quoted ? argument.substring(1, argument.length() - 1) : argument));
  }

  /** Parses delta-seconds. Large numbers are capped (RFC 9111, 1.2.2), and invalid text is 0. */
  static long seconds(String text) {
    long seconds = 0;
    for (int i = 0; i < text.length(); i++) {
      char digit = text.charAt(i);
      if (digit < '0' || digit > '9') {
        return 0;
      }
      seconds = Math.min(MAX_SECONDS, seconds * 10 + (digit - '0'));
    }
    return seconds;
  }

  /** Whether a response may be shared although its request had credentials (RFC 9111, 3.5). */
  boolean allowsAuthorized() {
    return has("public") || has("must-revalidate") || has("s-maxage");
  }

  /** Whether a response may ever be served stale (RFC 9111, 4.2.4). */
  boolean allowsStale() {
    return !has("no-cache")
        && !has("must-revalidate")
        && !has("proxy-revalidate")
        && !has("s-maxage");
  }
}
