package io.cloudlet.core.purge;

import io.cloudlet.core.http.UrlSpelling;
import java.util.Collections;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** What a purge covers: exact cache keys, key prefixes and the origin's cache tags. */
public record PurgeScope(List<String> urls, List<String> prefixes, List<String> tags) {
  static final PurgeScope EVERYTHING = new PurgeScope(List.of(), List.of(""), List.of());
  private static final int NAME_OVERHEAD_BYTES = 160;

  boolean covers(String url, List<String> tagsOfTheCopy) {
    String normal = UrlSpelling.normal(url);
    return urls.stream().map(UrlSpelling::normal).anyMatch(normal::equals)
        || prefixes.stream().map(UrlSpelling::normalPrefix).anyMatch(normal::startsWith)
        || !Collections.disjoint(tags, tagsOfTheCopy);
  }

  /** Splits the scope into parts of about this weight. An empty scope has no parts. */
  public List<PurgeScope> inPartsOf(long partWeight) {
    int parts = (int) ((weight() + partWeight - 1) / partWeight);
    return IntStream.range(0, parts)
        .mapToObj(
            part ->
                new PurgeScope(
                    partOf(urls, part, parts),
                    partOf(prefixes, part, parts),
                    partOf(tags, part, parts)))
        .toList();
  }

  private static List<String> partOf(List<String> names, int part, int parts) {
    return IntStream.iterate(part, i -> i < names.size(), i -> i + parts)
        .mapToObj(names::get)
        .toList();
  }

  /** Estimates the bytes of heap that the scope takes. */
  long weight() {
    return Stream.of(urls, prefixes, tags)
        .flatMap(List::stream)
        .mapToLong(name -> NAME_OVERHEAD_BYTES + name.length())
        .sum();
  }
}
