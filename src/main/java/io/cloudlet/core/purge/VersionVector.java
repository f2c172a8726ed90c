package io.cloudlet.core.purge;

import java.util.Collections;
import java.util.HashMap;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Collectors;

/**
 * How many purge records of each source a node has applied.
 *
 * @param era increases when old sources are forgotten; counts of different eras are not comparable
 */
public record VersionVector(long era, Map<String, Long> counts) {
  public VersionVector {
    counts = Collections.unmodifiableMap(new TreeMap<>(counts));
  }

  public long countOf(String source) {
    return counts.getOrDefault(source, 0L);
  }

  public boolean includes(VersionVector other) {
    return era == other.era
        && other.counts.keySet().stream()
            .allMatch(source -> countOf(source) >= other.countOf(source));
  }

  String encode() {
    return era
        + counts.entrySet().stream()
            .map(count -> " " + count.getKey() + " " + count.getValue())
            .collect(Collectors.joining());
  }

  static VersionVector decode(String text) {
    String[] words = text.split(" ", -1);
    Map<String, Long> counts = new HashMap<>();
    for (int i = 1; i < words.length; i += 2) {
      counts.put(words[i], Long.parseLong(words[i + 1]));
    }
    return new VersionVector(Long.parseLong(words[0]), counts);
  }
}
