package io.cloudlet.proxy.fill;

import java.util.concurrent.Semaphore;

/**
 * Bounds the fetches that go on without a client. Some should, since a client that dropped out
 * often comes straight back; but they must not use up the connections to the origin.
 */
public final class BackgroundFillLimit {
  private static final int MOST = 32;
  private final Semaphore permits = new Semaphore(MOST);

  /** One fetch's permit. It belongs to one event loop. */
  public final class FillPermit {
    private boolean held;

    /** Returns whether the fetch may go on. Safe to repeat. */
    public boolean take() {
      held = held || permits.tryAcquire();
      return held;
    }

    /** Safe to repeat. */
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
