package io.cloudlet.core.http;

import static java.util.Objects.requireNonNullElse;

import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Parses the directives that are addressed to reverse proxies: {@code CDN-Cache-Control}, or
 * failing that {@code Surrogate-Control}.
 */
public final class TargetedControl {
  /** This cache's member of {@code Surrogate-Capability}. */
  public static final String CAPABILITY = "cloudlet=\"Surrogate/1.0\"";

  private static final String KEY = "[a-z*][a-z0-9_.*-]*+";
  private static final String BARE_ITEM =
      "(?:-?\\d{1,12}\\.\\d{1,3}|-?\\d{1,15}|\"(?:[ !#-\\[\\]-~]|\\\\[\"\\\\])*+\"|\\?[01]"
          + "|[A-Za-z*][!#$%&'*+.^_`|~:/0-9A-Za-z-]*+|:[A-Za-z0-9+/=]*+:)";
  private static final String PARAMETERS = "(?:; *+" + KEY + "(?:=" + BARE_ITEM + ")?)*+";
  private static final String INNER_LIST = "\\((?: *+" + BARE_ITEM + PARAMETERS + ")*+ *+\\)";
  private static final Pattern DICTIONARY_MEMBER =
      Pattern.compile("(" + KEY + ")(?:=(" + BARE_ITEM + "|" + INNER_LIST + "))?" + PARAMETERS);
  private static final Set<String> IN_SECONDS =
      Set.of("max-age", "s-maxage", "stale-while-revalidate", "stale-if-error");
  private static final Pattern SURROGATE_MEMBER =
      Pattern.compile("(?i)(?:no-store|max-age=(\\d++)(?:\\+(\\d++))?)(\\s*+;\\s*+cloudlet)?");

  private TargetedControl() {}

  /** Returns the directives, or an empty map if neither header has any that apply. */
  static Map<String, String> directives(Headers response) {
    Map<String, String> forCdns = cdn(response.members("cdn-cache-control"));
    return forCdns.isEmpty() ? surrogate(response) : forCdns;
  }

  // This is a structured dictionary (RFC 9213). The last value of a key wins, and one error
  // invalidates the whole header.
  private static Map<String, String> cdn(List<String> members) {
    Map<String, String> directives = new HashMap<>();
    for (String member : members) {
      Matcher parts = DICTIONARY_MEMBER.matcher(member);
      if (!parts.matches()) {
        return Map.of();
      }
      String value = requireNonNullElse(parts.group(2), "");
      if (IN_SECONDS.contains(parts.group(1)) && !value.matches("-?\\d+")) {
        return Map.of();
      }
      if (value.equals("?0")) {
        directives.remove(parts.group(1));
      } else {
        directives.put(parts.group(1), value);
      }
    }
    return directives;
  }

  // Members addressed to this cache override unaddressed ones. Those for other caches are ignored.
  private static Map<String, String> surrogate(Headers response) {
    Map<String, String> ours = new HashMap<>();
    Map<String, String> unaddressed = new HashMap<>();
    for (String member : CacheControl.membersOf(response, "surrogate-control")) {
      Matcher parts = SURROGATE_MEMBER.matcher(member);
      if (parts.matches()) {
        Map<String, String> into = parts.group(3) == null ? unaddressed : ours;
        if (parts.group(1) == null) {
          into.put("no-store", "");
        } else {
          into.putIfAbsent("max-age", parts.group(1));
          into.putIfAbsent("stale-if-error", requireNonNullElse(parts.group(2), "0"));
        }
      }
    }
    Map<String, String> directives = ours.isEmpty() ? unaddressed : ours;
    // Surrogate-Control has no "private" directive, so the one in Cache-Control still applies.
    if (!directives.isEmpty() && CacheControl.of(response).isPrivate()) {
      directives.put("private", "");
    }
    return directives;
  }
}
