package io.cloudlet.core.http;

import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HexFormat;

/** Normalizes URLs, so that those which name the same resource compare equal (RFC 3986, 6.2.2). */
public final class UrlSpelling {
  private static final String PATH_DELIMITERS = "/?#%";
  private static final String QUERY_DELIMITERS = "&=+#%";
  private static final HexFormat HEX = HexFormat.of().withUpperCase();

  private UrlSpelling() {}

  /**
   * Removes dot segments and needless escapes from a request target or a cache key. The result is
   * only for comparison: the origin gets each URL as the client sent it.
   */
  public static String normal(String url) {
    String decoded = withPlainEscapes(url);
    return decoded.contains("/.") ? withoutDotSegmentsAfterHost(decoded) : decoded;
  }

  /** Like {@link #normal}, for a URL prefix. Its last segment may be incomplete, so it is kept. */
  public static String normalPrefix(String prefix) {
    String decoded = withPlainEscapes(prefix);
    int rest = decoded.contains("?") ? decoded.length() : decoded.lastIndexOf('/') + 1;
    return withoutDotSegmentsAfterHost(decoded.substring(0, rest)) + decoded.substring(rest);
  }

  private static String withPlainEscapes(String url) {
    if (url.indexOf('%') < 0) {
      return url;
    }
    StringBuilder plain = new StringBuilder(url.length());
    String delimiters = PATH_DELIMITERS;
    int at = 0;
    while (at < url.length()) {
      boolean escaped =
          url.charAt(at) == '%'
              && at + 2 < url.length()
              && HexFormat.isHexDigit(url.charAt(at + 1))
              && HexFormat.isHexDigit(url.charAt(at + 2));
      char next = escaped ? (char) HexFormat.fromHexDigits(url, at + 1, at + 3) : url.charAt(at);
      if (escaped && (next <= ' ' || next >= 0x7F || delimiters.indexOf(next) >= 0)) {
        plain.append('%').append(HEX.toHexDigits((byte) next));
      } else {
        plain.append(next);
        delimiters = next == '?' ? QUERY_DELIMITERS : delimiters;
      }
      at += escaped ? 3 : 1;
    }
    return plain.toString();
  }

  private static String withoutDotSegmentsAfterHost(String url) {
    // The key of a route with a prefix starts with that prefix, and then has a whole URL.
    int scheme = url.split("\\?", 2)[0].indexOf("://");
    int path = url.indexOf('/', scheme < 0 ? 0 : scheme + "://".length());
    return path < 0 ? url : url.substring(0, path) + withoutDotSegments(url.substring(path));
  }

  /** Resolves "." and ".." segments. {@code target} must start with a slash. */
  public static String withoutDotSegments(String target) {
    String path = target.split("[?#]", 2)[0];
    Deque<String> kept = new ArrayDeque<>();
    for (String segment : path.substring(1).split("/", -1)) {
      if (segment.equals("..")) {
        kept.pollLast();
      } else if (!segment.equals(".")) {
        kept.add(segment);
      }
    }
    if (path.endsWith("/.") || path.endsWith("/..")) {
      kept.add("");
    }
    return "/" + String.join("/", kept) + target.substring(path.length());
  }
}
