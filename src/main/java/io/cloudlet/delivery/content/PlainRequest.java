package io.cloudlet.delivery.content;

import io.cloudlet.freshness.Fields;
import io.vertx.core.http.HttpMethod;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A whole GET or HEAD of HTTP/1.1 in its ordinary spelling, with no body and no wish for the
 * connection. Anything in doubt is left to the full decoder.
 */
record PlainRequest(HttpMethod method, String target, Fields fields) {
  private static final String VERSION = " HTTP/1.1\r\n";
  private static final List<String> NOT_PLAIN =
      List.of("content-length", "transfer-encoding", "upgrade", "expect");
  private static final boolean[] IN_A_NAME = new boolean[256];

  static {
    IntStream.range(0, 128)
        .forEach(
            c -> IN_A_NAME[c] = Character.isLetterOrDigit(c) || "!#$%&'*+-.^_`|~".indexOf(c) >= 0);
  }

  /** {@code text} has one character for each byte. Null unless it is exactly one such request. */
  static @Nullable PlainRequest in(String text) {
    HttpMethod method =
        text.startsWith("GET /")
            ? HttpMethod.GET
            : text.startsWith("HEAD /") ? HttpMethod.HEAD : null;
    // The scans below all end at a carriage return.
    if (method == null || !text.endsWith("\r\n\r\n")) {
      return null;
    }
    int start = method.name().length() + 1;
    int end = start;
    while (text.charAt(end) > ' ' && text.charAt(end) < 0x7F) {
      end++;
    }
    Fields fields = text.startsWith(VERSION, end) ? fieldsIn(text, end + VERSION.length()) : null;
    return fields == null ? null : new PlainRequest(method, text.substring(start, end), fields);
  }

  private static @Nullable Fields fieldsIn(String text, int first) {
    List<Fields.Field> lines = new ArrayList<>();
    int at = first;
    while (at < text.length() - 2) {
      int colon = at;
      while (IN_A_NAME[text.charAt(colon)]) {
        colon++;
      }
      int end = colon;
      while (text.charAt(end) >= ' ' && text.charAt(end) != 0x7F) {
        end++;
      }
      if (colon == at || text.charAt(colon) != ':' || !text.startsWith("\r\n", end)) {
        return null;
      }
      Fields.Field line =
          new Fields.Field(
              text.substring(at, colon),
              text.substring(text.charAt(colon + 1) == ' ' ? colon + 2 : colon + 1, end).trim());
      if (!isPlain(line)) {
        return null;
      }
      lines.add(line);
      at = end + 2;
    }
    return new Fields(lines);
  }

  private static boolean isPlain(Fields.Field line) {
    return !Fields.isAmong(line.name(), NOT_PLAIN)
        && (!line.name().equalsIgnoreCase("connection")
            || line.value().equalsIgnoreCase("keep-alive"));
  }
}
