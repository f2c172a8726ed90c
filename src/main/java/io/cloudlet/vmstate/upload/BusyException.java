package io.cloudlet.vmstate.upload;

import io.cloudlet.proxy.message.Problem;
import java.time.Duration;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;

/** The node cannot take the request now, but soon may. */
public final class BusyException extends Problem {
  private static final long serialVersionUID = 1;

  public BusyException(String detail) {
    super(503, detail);
  }

  /** Takes a permit, or throws. */
  public static void acquire(Semaphore permits, Duration wait, String detail) {
    try {
      if (permits.tryAcquire(wait.toMillis(), TimeUnit.MILLISECONDS)) {
        return;
      }
    } catch (InterruptedException stopping) {
      Thread.currentThread().interrupt();
    }
    throw new BusyException(detail);
  }
}
