package io.cloudlet.cluster;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.rig.Waiting;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.Test;

class LivenessTest {
  private static final Member PEER = new Member(1, "b", "host", 1);
  private static final Duration TIMEOUT = Duration.ofMillis(30);
  private final AtomicInteger pings = new AtomicInteger();

  @Test
  void aBusyMemberIsWaitedForWhileItAnswersPings() {
    Liveness liveness =
        new Liveness(member -> CompletableFuture.completedFuture(pings.incrementAndGet()), TIMEOUT);

    liveness.whenToGiveUp(PEER, () -> pings.get() == 5).join();

    assertThat(pings).hasValue(5);
  }

  @Test
  void aSilentMemberIsGivenUpAndWaitersShareAPing() {
    assertThat(
            new Liveness(member -> new CompletableFuture<>(), TIMEOUT)
                .whenToGiveUp(PEER, () -> false))
        .succeedsWithin(Waiting.LIMIT);

    Liveness patient = new Liveness(member -> new CompletableFuture<>(), Duration.ofHours(1));
    assertThat(patient.isRunning(PEER)).isSameAs(patient.isRunning(PEER));
  }
}
