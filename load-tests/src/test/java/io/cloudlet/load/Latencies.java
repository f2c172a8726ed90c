package io.cloudlet.load;

import java.util.Map;
import java.util.concurrent.ConcurrentSkipListMap;
import java.util.concurrent.atomic.AtomicLongArray;
import java.util.stream.IntStream;

/**
 * Response times by source. Gatling names a request before it is sent, so its report cannot have
 * these.
 */
final class Latencies {
  private static final int LONGEST_MILLIS = 60_000;

  private final Map<String, AtomicLongArray> counts = new ConcurrentSkipListMap<>();

  void add(String source, int millis) {
    counts
        .computeIfAbsent(source, first -> new AtomicLongArray(LONGEST_MILLIS + 1))
        .incrementAndGet(Math.max(0, Math.min(millis, LONGEST_MILLIS)));
  }

  long count(String source) {
    return counts.containsKey(source)
        ? IntStream.rangeClosed(0, LONGEST_MILLIS).mapToLong(counts.get(source)::get).sum()
        : 0;
  }

  private int quantile(String source, double share) {
    long left = (long) Math.ceil(share * count(source));
    int millis = -1;
    while (left > 0) {
      left -= counts.get(source).get(++millis);
    }
    return millis;
  }

  void print() {
    counts
        .keySet()
        .forEach(
            source ->
                System.out.printf(
                    "| %-8s %8d requests, p50 %5d ms, p99 %5d ms, worst %5d ms%n",
                    source,
                    count(source),
                    quantile(source, 0.5),
                    quantile(source, 0.99),
                    quantile(source, 1)));
  }
}
