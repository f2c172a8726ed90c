package io.cloudlet.security.token;

import java.util.HexFormat;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/** Percent-escapes, and the many ways in which servers read a path. */
public final class PercentEscapes {
  private static final int MAX_DECODINGS = 3;
  private static final HexFormat HEX = HexFormat.of().withUpperCase();

  private PercentEscapes() {}

  /**
   * Decodes each escape to one character. Escapes of the characters in {@code kept} stay, in upper
   * case.
   */
  public static String decoded(String text, String kept) {
    if (text.indexOf('%') < 0) {
      return text;
    }
    StringBuilder out = new StringBuilder(text.length());
    int at = 0;
    while (at < text.length()) {
      boolean escape =
          text.charAt(at) == '%'
              && at + 2 < text.length()
              && HexFormat.isHexDigit(text.charAt(at + 1))
              && HexFormat.isHexDigit(text.charAt(at + 2));
      char next = escape ? (char) HexFormat.fromHexDigits(text, at + 1, at + 3) : text.charAt(at);
      if (escape && kept.indexOf(next) >= 0) {
        out.append('%').append(HEX.toHexDigits((byte) next));
      } else {
        out.append(next);
      }
      at += escape ? 3 : 1;
    }
    return out.toString();
  }

  /**
   * The path as the most lenient server would read it, with a slash after each segment; null if it
   * might climb out of its folder.
   */
  public static @Nullable String lenientReading(String path) {
    if (isPlain(path)) {
      return (path.endsWith("/") ? path : path + "/").toLowerCase(Locale.ROOT);
    }
    String decoded = path;
    for (int round = 0; round < MAX_DECODINGS; round++) {
      decoded = decoded(decoded, "");
    }
    StringBuilder reading = new StringBuilder("/");
    for (String segment : decoded.split("[/\\\\]", -1)) {
      // Servlets drop parameters, C stops at a zero, and Windows drops final dots and spaces.
      String name = segment.split("[;\\x00?#]", 2)[0];
      int end = name.length();
      while (end > 0 && (name.charAt(end - 1) == '.' || name.charAt(end - 1) <= ' ')) {
        end--;
      }
      if (end > 0) {
        reading.append(name, 0, end).append('/');
      } else if (name.indexOf('.') != name.lastIndexOf('.')) {
        return null;
      }
    }
    return reading.toString().toLowerCase(Locale.ROOT);
  }

  private static boolean isPlain(String path) {
    char before = 0;
    for (int at = 0; at < path.length(); at++) {
      char next = path.charAt(at);
      if (next == '%'
          || next == '\\'
          || next == ';'
          || (next == '/' && (before == '/' || before == '.'))) {
        return false;
      }
      before = next;
    }
    return before != '.';
  }
}
