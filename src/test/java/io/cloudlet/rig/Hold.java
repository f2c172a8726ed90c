package io.cloudlet.rig;

import java.util.concurrent.CountDownLatch;
import java.util.concurrent.TimeUnit;

/** Stops an origin's script until the test lets it go on. */
public final class Hold {
  private final CountDownLatch released = new CountDownLatch(1);

  public void release() {
    released.countDown();
  }

  public void await() throws InterruptedException {
    if (!released.await(Waiting.LIMIT.toSeconds(), TimeUnit.SECONDS)) {
      throw new IllegalStateException("never released");
    }
  }
}
