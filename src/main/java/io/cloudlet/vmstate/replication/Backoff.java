package io.cloudlet.vmstate.replication;

import java.time.Duration;

/**
 * Paces retries with doubling pauses, up to a deadline. It is for failures that may pass, such as a
 * silent peer or space that garbage collection has yet to free. Only one thread may use it.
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
