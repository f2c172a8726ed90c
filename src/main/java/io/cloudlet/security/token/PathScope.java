package io.cloudlet.security.token;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import io.cloudlet.config.SettingParsers;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * The URLs that a token opens: whole path segments, at any host or at one.
 *
 * @param host in lower case; empty for any
 * @param path without a final slash, and with one character for each byte
 */
public record PathScope(String host, String path) {
  private static final Pattern WRITTEN =
      Pattern.compile("(?:https?://)?([\\w.-]*)(/[^?#*\\p{Cc}]*?)/?(?:(?<=/)\\*)?");

  /** Throws an {@link IllegalArgumentException} that says what it takes. */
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

  /** For a path as a person writes it. */
  public boolean coversAtSomeHost(String written) {
    return covers(host, new String(written.getBytes(UTF_8), ISO_8859_1));
  }

  /** The caller refuses paths that climb. */
  boolean covers(String askedHost, String askedPath) {
    String asked = decoded(askedPath);
    return (host.isEmpty() || host.equals(askedHost))
        && asked.startsWith(path)
        && (asked.length() == path.length() || asked.charAt(path.length()) == '/');
  }

  // An escaped slash is no border between segments to every server, so it stays escaped.
  private static String decoded(String path) {
    return PercentEscapes.decoded(path, "/%");
  }
}
