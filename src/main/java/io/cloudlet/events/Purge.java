package io.cloudlet.events;

import java.util.List;
import java.util.stream.Stream;

/** What to purge. Any of the lists may be left out, but not all. */
public record Purge(List<String> urls, List<String> prefixes, List<String> tags, boolean soft) {
  public static final int MOST_NAMES = 10_000;
  private static final int MOST_CHARS = 512 * 1024;

  public Purge {
    urls = Texts.checked("urls", urls);
    prefixes = Texts.checked("prefixes", prefixes);
    tags = Texts.checked("tags", tags);
    List<String> all = Stream.of(urls, prefixes, tags).flatMap(List::stream).toList();
    if (all.isEmpty()) {
      throw new IllegalArgumentException("there is nothing to purge; give urls, prefixes or tags");
    }
    if (all.size() > MOST_NAMES || all.stream().mapToInt(String::length).sum() > MOST_CHARS) {
      throw new IllegalArgumentException(
          "a purge may have at most "
              + MOST_NAMES
              + " names, and "
              + MOST_CHARS
              + " characters in them");
    }
  }
}
