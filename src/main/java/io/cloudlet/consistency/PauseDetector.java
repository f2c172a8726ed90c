package io.cloudlet.consistency;

import io.cloudlet.core.purge.PurgeEpoch;
import io.cloudlet.core.purge.PurgeLog;
import java.time.Duration;

/**
 * Detects a pause of the process, such as a long garbage collection or a suspended machine, before
 * the first request after it is served. Peers may have completed a purge without this node during
 * the pause. Any thread may call it.
 */
public final class PauseDetector {
  private static final long MIN_PAUSE_MILLIS = 200;
  private static final int CHECKS_PER_PAUSE = 4;

  private final PurgeLog purgeLog;
  private final Runnable onPause;
  private final long pauseMillis;
  private volatile long nextCheckDeadline = Long.MAX_VALUE;
  private long lastCheck = System.nanoTime();

  /**
   * Creates a detector that runs {@code onPause} after each pause. A purge may give up on a node
   * that is silent for {@code peerTimeout}, so half of that, or 200 ms if that is more, counts as a
   * pause.
   */
  public PauseDetector(PurgeLog purgeLog, Duration peerTimeout, Runnable onPause) {
    this.purgeLog = purgeLog;
    this.onPause = onPause;
    pauseMillis = Math.max(MIN_PAUSE_MILLIS, peerTimeout.toMillis() / 2);
  }

  public Duration period() {
    return Duration.ofMillis(pauseMillis / CHECKS_PER_PAUSE);
  }

  /**
   * The epoch for a request that arrives now. It checks for a pause first if a check is overdue.
   */
  public PurgeEpoch epochAt(long now) {
    if (now > nextCheckDeadline) {
      check(now);
    }
    return purgeLog.epoch();
  }

  /**
   * Checks for a pause; call it once every {@link #period}. It reads two clocks, because the
   * monotonic one may miss a suspended machine, and {@code now} may have been set back.
   */
  public synchronized void check(long now) {
    long nanos = System.nanoTime();
    if (nextCheckDeadline != Long.MAX_VALUE
        && (now > nextCheckDeadline || nanos - lastCheck > pauseMillis * 1_000_000)) {
      onPause.run();
    }
    lastCheck = nanos;
    nextCheckDeadline = now + pauseMillis;
  }
}
