package io.cloudlet.core.purge;

import io.cloudlet.core.http.UrlSpelling;
import java.util.Collections;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** What a purge covers, as the cache's keys and the origin's tags. */
public record PurgeScope(List<String> urls, List<String> prefixes, List<String> tags) {
  static final PurgeScope EVERYTHING = new PurgeScope(List.of(), List.of(""), List.of());
  private static final int HEAP_AROUND_A_NAME = 160;

  boolean covers(String url, List<String> tagsOfTheCopy) {
    String normal = UrlSpelling.normal(url);
    return urls.stream().map(UrlSpelling::normal).anyMatch(normal::equals)
        || prefixes.stream().map(UrlSpelling::normalPrefix).anyMatch(normal::startsWith)
        || !Collections.disjoint(tags, tagsOfTheCopy);
  }

  /** None if it names nothing. */
  public List<PurgeScope> inPartsOf(long heaviest) {
    int parts = (int) ((weight() + heaviest - 1) / heaviest);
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

  /** About how much heap it takes. */
  long weight() {
    return Stream.of(urls, prefixes, tags)
        .flatMap(List::stream)
        .mapToLong(name -> HEAP_AROUND_A_NAME + name.length())
        .sum();
  }
}
