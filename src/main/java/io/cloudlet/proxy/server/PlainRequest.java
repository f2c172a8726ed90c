package io.cloudlet.proxy.server;

import io.cloudlet.core.http.Headers;
import io.netty.util.NetUtil;
import io.vertx.core.http.HttpMethod;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import org.jspecify.annotations.Nullable;

/**
 * A complete HTTP/1.1 GET or HEAD that the fast path can parse by itself. It has ordinary syntax,
 * no body, and no header that changes the state of the connection. Anything in doubt is left to the
 * full decoder.
 */
record PlainRequest(HttpMethod method, String target, Headers headers) {
  private static final String VERSION = " HTTP/1.1\r\n";
  private static final int MAX_PORT = 65_535;

  // With the two keys of an early WebSocket draft, Netty expects eight bytes of body.
  private static final List<String> NOT_PLAIN =
      List.of("content-length", "transfer-encoding", "upgrade", "expect", "sec-websocket-key1");

  private static final boolean[] IS_TOKEN_CHAR = new boolean[256];

  static {
    IntStream.range(0, 128)
        .forEach(
            c ->
                IS_TOKEN_CHAR[c] =
                    Character.isLetterOrDigit(c) || "!#$%&'*+-.^_`|~".indexOf(c) >= 0);
  }

  /**
   * Parses {@code text}, which has one character for each byte. Returns null unless it is exactly
   * one plain request.
   */
  static @Nullable PlainRequest parse(String text) {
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
    Headers headers =
        text.startsWith(VERSION, end) ? parseHeaders(text, end + VERSION.length()) : null;
    return headers == null ? null : new PlainRequest(method, text.substring(start, end), headers);
  }

  private static @Nullable Headers parseHeaders(String text, int first) {
    List<Headers.Header> lines = new ArrayList<>();
    int at = first;
    while (at < text.length() - 2) {
      int colon = at;
      while (IS_TOKEN_CHAR[text.charAt(colon)]) {
        colon++;
      }
      int end = colon;
      while (text.charAt(end) >= ' ' && text.charAt(end) != 0x7F) {
        end++;
      }
      if (colon == at || text.charAt(colon) != ':' || !text.startsWith("\r\n", end)) {
        return null;
      }
      Headers.Header line =
          new Headers.Header(
              text.substring(at, colon),
              text.substring(text.charAt(colon + 1) == ' ' ? colon + 2 : colon + 1, end).trim());
      if (!isPlain(line)) {
        return null;
      }
      lines.add(line);
      at = end + 2;
    }
    return new Headers(lines);
  }

  private static boolean isPlain(Headers.Header line) {
    if (line.name().equalsIgnoreCase("host")) {
      return isHostAndPort(line.value());
    }
    return !Headers.isAmong(line.name(), NOT_PLAIN)
        && (!line.name().equalsIgnoreCase("connection")
            || line.value().equalsIgnoreCase("keep-alive"));
  }

  /** A name or an IPv4 address, or an IPv6 address in brackets, with an optional port. */
  private static boolean isHostAndPort(String value) {
    int end = 0;
    if (value.startsWith("[")) {
      end = value.indexOf(']') + 1;
      if (end == 0
          || value.indexOf('%') >= 0
          || !NetUtil.isValidIpV6Address(value.substring(0, end))) {
        return false;
      }
    } else {
      while (end < value.length() && isHostChar(value.charAt(end))) {
        end++;
      }
    }
    return end > 0
        && (end == value.length() || (value.charAt(end) == ':' && isPort(value, end + 1)));
  }

  private static boolean isHostChar(char c) {
    return (c < 0x7F && Character.isLetterOrDigit(c)) || c == '.' || c == '-' || c == '_';
  }

  private static boolean isPort(String value, int start) {
    int port = 0;
    for (int i = start; i < value.length(); i++) {
      int digit = value.charAt(i) - '0';
      port = port * 10 + digit;
      if (digit < 0 || digit > 9 || port > MAX_PORT) {
        return false;
      }
    }
    return port > 0;
  }
}
