package io.cloudlet.consistency;

import io.cloudlet.marks.Epoch;
import io.cloudlet.marks.Ledger;
import java.time.Duration;

/** Notices that the process has stood still, before the first request after that is answered. */
public final class Vigil {
  private static final long SHORTEST_PAUSE_MILLIS = 200;
  private static final int BEATS_IN_A_PAUSE = 4;

  private final Ledger ledger;
  private final Runnable paused;
  private final long pauseMillis;
  private volatile long awakeUntil = Long.MAX_VALUE;
  private long lastBeat = System.nanoTime();

  /**
   * A purge gives up on a node that is silent for {@code peerTimeout}, so any pause near that
   * counts.
   */
  public Vigil(Ledger ledger, Duration peerTimeout, Runnable paused) {
    this.ledger = ledger;
    this.paused = paused;
    pauseMillis = Math.max(SHORTEST_PAUSE_MILLIS, peerTimeout.toMillis() / 2);
  }

  public Duration period() {
    return Duration.ofMillis(pauseMillis / BEATS_IN_A_PAUSE);
  }

  public Epoch epochAt(long now) {
    if (now > awakeUntil) {
      beat(now);
    }
    return ledger.epoch();
  }

  /**
   * Call this once every {@link #period}. A suspended machine shows on one clock, a clock that was
   * set back on the other.
   */
  public synchronized void beat(long now) {
    long nanos = System.nanoTime();
    if (awakeUntil != Long.MAX_VALUE
        && (now > awakeUntil || nanos - lastBeat > pauseMillis * 1_000_000)) {
      paused.run();
    }
    lastBeat = nanos;
    awakeUntil = now + pauseMillis;
  }
}
