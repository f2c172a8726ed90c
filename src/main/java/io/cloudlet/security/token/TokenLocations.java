package io.cloudlet.security.token;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.Base64;
import org.jspecify.annotations.Nullable;

/** Finds a token in a request, and keeps it out of keys and logs. */
public final class TokenLocations {
  /** The name of the query parameter, and of the header. */
  public static final String NAME = "cloudlet-token";

  private static final String PARAMETER = NAME + "=";
  private static final String BEARER = "Bearer ";
  private static final String BASIC = "Basic ";

  private TokenLocations() {}

  /**
   * The token in an {@code Authorization} header, or null. It is a bearer token or a Basic
   * password, since QEMU and apt can send only the latter.
   */
  public static @Nullable String inAuthorization(@Nullable String header) {
    if (header == null) {
      return null;
    }
    if (header.regionMatches(true, 0, BEARER, 0, BEARER.length())) {
      return header.substring(BEARER.length()).strip();
    }
    try {
      return header.regionMatches(true, 0, BASIC, 0, BASIC.length())
          ? new String(Base64.getDecoder().decode(header.substring(BASIC.length()).strip()), UTF_8)
              .replaceFirst("^[^:]*:", "")
          : null;
    } catch (IllegalArgumentException notBase64) {
      return null;
    }
  }

  public static @Nullable String inUrl(String url) {
    int start = startIn(url);
    return start < 0 ? null : url.substring(start + PARAMETER.length(), endIn(url, start));
  }

  /** The URL as it was before it was signed. */
  public static String unsigned(String url) {
    String rest = url;
    for (int start = startIn(rest); start >= 0; start = startIn(rest)) {
      int end = endIn(rest, start);
      rest =
          end == rest.length()
              ? rest.substring(0, start - 1)
              : rest.substring(0, start) + rest.substring(end + 1);
    }
    return rest;
  }

  public static String signed(String url, String token) {
    String[] parts = url.split("#", 2);
    String bare = unsigned(parts[0]);
    return bare
        + (bare.contains("?") ? "&" : "?")
        + PARAMETER
        + token
        + (parts.length > 1 ? "#" + parts[1] : "");
  }

  // A client that adds "?cloudlet-token=" to a URL with a query must not leak its token either.
  private static int startIn(String url) {
    int query = url.indexOf('?');
    for (int at = query < 0 ? -1 : url.indexOf(PARAMETER, query);
        at >= 0;
        at = url.indexOf(PARAMETER, at + 1)) {
      if (url.charAt(at - 1) == '?' || url.charAt(at - 1) == '&') {
        return at;
      }
    }
    return -1;
  }

  private static int endIn(String url, int start) {
    int next = url.indexOf('&', start);
    return next < 0 ? url.length() : next;
  }

  /**
   * The text with its tokens hidden, for a log. It also hides a token in a place where the node
   * would not accept one.
   */
  public static String redacted(String text) {
    return text.contains(NAME)
        ? text.replaceAll(NAME + "(=|%3[dD])[\\w.%-]*", PARAMETER + "-")
        : text;
  }
}
