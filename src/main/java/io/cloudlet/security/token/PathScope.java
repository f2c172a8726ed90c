package io.cloudlet.security.token;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.cloudlet.config.SettingParsers;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * The URLs that a token gives access to: a prefix of whole path segments, at any host or at one.
 *
 * @param host in lower case; empty for any
 * @param path without a final slash, and with one character for each byte
 */
public record PathScope(String host, String path) {
  private static final Pattern WRITTEN =
      Pattern.compile("(?:https?://)?([\\w.-]*)(/[^?#*\\p{Cc}]*?)/?(?:(?<=/)\\*)?");

  /** Parses a scope. Throws an {@link IllegalArgumentException} that says what was expected. */
  public static PathScope of(String text) {
    Matcher parts = WRITTEN.matcher(text);
    if (!parts.matches()) {
      throw SettingParsers.expected(
          "a path such as /films or cdn.example.org/films, with no query", text);
    }
    return new PathScope(
        parts.group(1).toLowerCase(Locale.ROOT),
        decoded(new String(parts.group(2).getBytes(UTF_8), ISO_8859_1)).replaceFirst("/+$", ""));
  }

  /**
   * Whether the scope covers the path, whatever the host. The path may hold unescaped non-ASCII
   * characters.
   */
  public boolean coversAtSomeHost(String written) {
    return covers(host, new String(written.getBytes(UTF_8), ISO_8859_1));
  }

  /**
   * Whether the scope covers the request. The caller must already have refused paths with {@code
   * ..} segments.
   */
  boolean covers(String requestHost, String requestPath) {
    String requested = decoded(requestPath);
    return (host.isEmpty() || host.equals(requestHost))
        && requested.startsWith(path)
        && (requested.length() == path.length() || requested.charAt(path.length()) == '/');
  }

  // Not every server reads an escaped slash as a separator, so it stays escaped.
  private static String decoded(String path) {
    return PercentEscapes.decoded(path, "/%");
  }
}
