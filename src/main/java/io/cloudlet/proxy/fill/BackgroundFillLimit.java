package io.cloudlet.proxy.fill;

import java.util.concurrent.Semaphore;

/**
 * Limits how many fetches continue after their clients have left. Some should, because a client
 * that disconnects often comes straight back, but they must not use up the connections to the
 * origin. All event loops share one instance.
 */
public final class BackgroundFillLimit {
  private static final int MAX_FILLS = 32;
  private final Semaphore permits = new Semaphore(MAX_FILLS);

  /** One fetch's permit. It belongs to one event loop. */
  public final class FillPermit {
    private boolean held;

    /** Takes the permit if one is free, and returns whether it is held. It is idempotent. */
    public boolean take() {
      held = held || permits.tryAcquire();
      return held;
    }

    /** Releases the permit if it is held. */
    public void release() {
      if (held) {
        held = false;
        permits.release();
      }
    }
  }

  public FillPermit permit() {
    return new FillPermit();
  }
}
