package io.cloudlet.dissemination.catalogue;

import java.util.List;
import java.util.regex.Pattern;

/** A line of a list, with its number for messages. The first is number 1. */
record ListLine(int number, String text) {
  private static final int MAX_CHARS_QUOTED = 100;
  private static final Pattern URL_START = Pattern.compile("(?i)/|https?://");

  static boolean isUrl(String text) {
    return URL_START.matcher(text).lookingAt();
  }

  /** Whether the cells of a row name their columns, rather than hold a URL. */
  static boolean hasNoUrl(List<String> cells) {
    return cells.stream().noneMatch(ListLine::isUrl);
  }

  IllegalArgumentException notAUrl() {
    return refusal("is neither a path that starts with '/' nor a URL");
  }

  IllegalArgumentException refusal(String fault) {
    return new IllegalArgumentException(
        "line "
            + number
            + " "
            + fault
            + ": "
            + text.substring(0, Math.min(MAX_CHARS_QUOTED, text.length())));
  }
}
