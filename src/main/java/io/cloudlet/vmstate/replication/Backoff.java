package io.cloudlet.vmstate.replication;

import java.time.Duration;

/**
 * A bounded wait for what may pass, such as a peer's silence or a sweep that is yet to free room.
 */
public final class Backoff {
  private static final long MAX_PAUSE_MILLIS = 500;

  private final long deadline;
  private long pauseMillis = 5;

  public Backoff(Duration limit) {
    deadline = System.nanoTime() + limit.toNanos();
  }

  /** Pauses before another try, or returns false if the time is up. */
  public boolean allowsAnotherTry() {
    if (System.nanoTime() - deadline >= 0) {
      return false;
    }
    try {
      Thread.sleep(pauseMillis);
    } catch (InterruptedException stopping) {
      Thread.currentThread().interrupt();
      return false;
    }
    pauseMillis = Math.min(MAX_PAUSE_MILLIS, 2 * pauseMillis);
    return true;
  }
}
