package io.cloudlet.core.http;

import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.OptionalLong;
import java.util.TreeMap;

/**
 * Estimates how far this node's wall clock is from each origin's, from the {@code Date} of recent
 * responses. Any thread may call it.
 */
public final class OriginSkew {
  private static final long MAX_HARMLESS = Duration.ofMinutes(1).toMillis();
  private static final long MAX_SPREAD = Duration.ofSeconds(10).toMillis();
  private static final int SAMPLES = 3;
  private static final int MAX_ORIGINS = 64;

  private record DateSample(long date, long ahead) {}

  private final Map<String, Deque<DateSample>> byOrigin = new LinkedHashMap<>();

  /**
   * Records a response's date, and returns the milliseconds by which this node's clock is known to
   * be ahead, or 0. A single old date may just be an old response, so a skew counts only after
   * three different dates show about the same offset.
   */
  public synchronized long observe(String origin, Headers response, long wallMillis) {
    OptionalLong date = HttpDates.parse(response.get("date"));
    if (date.isEmpty()) {
      return 0;
    }
    // An upstream cache either keeps the Date and adds an Age, or renews the Date.
    long apparent = wallMillis - date.getAsLong();
    long unexplained = apparent - Freshness.statedAge(response);
    long ahead = Math.abs(unexplained) < Math.abs(apparent) ? unexplained : apparent;
    if (Math.abs(ahead) <= MAX_HARMLESS) {
      byOrigin.remove(origin);
      return 0;
    }
    if (!byOrigin.containsKey(origin) && byOrigin.size() == MAX_ORIGINS) {
      byOrigin.remove(byOrigin.keySet().iterator().next());
    }
    Deque<DateSample> samples = byOrigin.computeIfAbsent(origin, first -> new ArrayDeque<>());
    samples.removeIf(
        earlier ->
            earlier.date() == date.getAsLong() || Math.abs(earlier.ahead() - ahead) > MAX_SPREAD);
    samples.addLast(new DateSample(date.getAsLong(), ahead));
    if (samples.size() > SAMPLES) {
      samples.removeFirst();
    }
    return samples.size() == SAMPLES
        ? samples.stream().mapToLong(DateSample::ahead).max().orElse(0)
        : 0;
  }

  /**
   * Returns the milliseconds by which this node is ahead of each origin whose last date was far
   * off. A negative number means that the node is behind.
   */
  public synchronized Map<String, Long> aheadOf() {
    Map<String, Long> skews = new TreeMap<>();
    byOrigin.forEach((origin, samples) -> skews.put(origin, samples.getLast().ahead()));
    return skews;
  }

  /** Discards all samples. Call it when this node's clock has been set. */
  public synchronized void forget() {
    byOrigin.clear();
  }
}
