package io.cloudlet.rig;

import java.time.Duration;
import org.awaitility.Awaitility;
import org.awaitility.core.ThrowingRunnable;

/** Waits for a condition. The limit only ends a test that has failed. */
public final class Waiting {
  public static final Duration LIMIT = Duration.ofSeconds(90);

  private Waiting() {}

  public static void eventually(ThrowingRunnable assertion) {
    Awaitility.await()
        .pollInSameThread()
        .pollDelay(Duration.ZERO)
        .pollInterval(Duration.ofMillis(50))
        .atMost(LIMIT)
        .untilAsserted(assertion);
  }
}
