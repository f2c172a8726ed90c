package io.cloudlet.core.http;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.List;
import java.util.regex.Pattern;

/** Reads the tags that an origin puts on responses so that they can be purged together. */
public final class CacheTags {
  static final List<String> HEADER_NAMES = List.of("surrogate-key", "cache-tag");
  private static final Pattern SEPARATOR = Pattern.compile("[ \\t,]+");

  private CacheTags() {}

  public static List<String> in(Headers headers) {
    return headers.only(HEADER_NAMES).lines().stream()
        .flatMap(line -> SEPARATOR.splitAsStream(line.value()))
        .filter(tag -> !tag.isEmpty())
        .toList();
  }

  /** Converts a tag to its form in a header value: UTF-8, with one byte in each character. */
  public static String toHeaderValue(String tag) {
    return new String(tag.getBytes(UTF_8), ISO_8859_1);
  }

  public static String asText(String headerValue) {
    return new String(headerValue.getBytes(ISO_8859_1), UTF_8);
  }
}
