package io.cloudlet.delivery.origin;

import java.time.Duration;
import java.time.InstantSource;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Routes whose origin has fallen silent, so that a client with a stale copy need not wait to learn
 * it.
 */
public final class Outages {
  private final Map<Route, Long> silentUntil = new ConcurrentHashMap<>();
  private final Map<Route, Long> answeredAt = new ConcurrentHashMap<>();
  private final Duration memory;
  private final InstantSource clock;

  /** {@code memory} must outlast the next attempt, which renews or ends the outage. */
  public Outages(Duration memory, InstantSource clock) {
    this.memory = memory;
    this.clock = clock;
  }

  /** An origin that answered another request meanwhile is not silent. */
  void timedOut(Route route, long sentAt) {
    if (answeredAt.getOrDefault(route, Long.MIN_VALUE) <= sentAt) {
      silentUntil.put(route, clock.millis() + memory.toMillis());
    }
  }

  void answered(Route route) {
    answeredAt.put(route, clock.millis());
    silentUntil.remove(route);
  }

  boolean affects(Route route) {
    return silentUntil.getOrDefault(route, 0L) > clock.millis();
  }
}
