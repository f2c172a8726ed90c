package io.cloudlet.consistency;

import io.cloudlet.core.purge.PurgeEpoch;
import io.cloudlet.core.purge.PurgeLog;
import java.time.Duration;

/** Notices that the process has stood still, before the first request after that is answered. */
public final class PauseDetector {
  private static final long MIN_PAUSE_MILLIS = 200;
  private static final int CHECKS_PER_PAUSE = 4;

  private final PurgeLog purgeLog;
  private final Runnable paused;
  private final long pauseMillis;
  private volatile long awakeUntil = Long.MAX_VALUE;
  private long lastCheck = System.nanoTime();

  /**
   * A purge gives up on a node that is silent for {@code peerTimeout}, so any pause near that
   * counts.
   */
  public PauseDetector(PurgeLog purgeLog, Duration peerTimeout, Runnable paused) {
    this.purgeLog = purgeLog;
    this.paused = paused;
    pauseMillis = Math.max(MIN_PAUSE_MILLIS, peerTimeout.toMillis() / 2);
  }

  public Duration period() {
    return Duration.ofMillis(pauseMillis / CHECKS_PER_PAUSE);
  }

  public PurgeEpoch epochAt(long now) {
    if (now > awakeUntil) {
      check(now);
    }
    return purgeLog.epoch();
  }

  /**
   * Call this once every {@link #period}. A suspended machine shows on one clock, a clock that was
   * set back on the other.
   */
  public synchronized void check(long now) {
    long nanos = System.nanoTime();
    if (awakeUntil != Long.MAX_VALUE
        && (now > awakeUntil || nanos - lastCheck > pauseMillis * 1_000_000)) {
      paused.run();
    }
    lastCheck = nanos;
    awakeUntil = now + pauseMillis;
  }
}
