package io.cloudlet.consistency;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.core.http.PurgeStatus;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.purge.PurgeLog;
import io.cloudlet.rig.Heads;
import io.cloudlet.rig.PurgeLogs;
import java.time.Instant;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CatchUpStateTest {
  private final PurgeLog purgeLog =
      PurgeLogs.open(new ArrayList<>(), 1 << 20, InstantSource.fixed(Instant.EPOCH));
  private final ResponseHead held =
      purgeLog.epoch().stamp(Heads.response(200, "Cache-Control: max-age=60"));
  private boolean brokerCaughtUp;
  private final CatchUpState catchUp = new CatchUpState(purgeLog, () -> brokerCaughtUp);

  private boolean isUnsure() {
    return purgeLog.epoch().predatesCatchUp("/a", held);
  }

  @Test
  void withoutASureWitnessItWaitsForEveryoneAndTheBroker() {
    catchUp.beginGap(Set.of("b", "c"), Set.of("b", "c"), true);
    catchUp.caughtUpWith("b", false, catchUp.gapCount());
    catchUp.caughtUpWith("stranger", true, catchUp.gapCount());
    catchUp.tried("c", catchUp.gapCount());
    assertThat(catchUp.awaiting()).containsExactly("c", "the broker");
    catchUp.caughtUpWith("c", false, catchUp.gapCount());
    assertThat(isUnsure()).isTrue();

    brokerCaughtUp = true;
    catchUp.forgetAllBut(Set.of("b", "c"));
    assertThat(isUnsure()).isFalse();
  }

  @Test
  void oneSureWitnessIsEnoughButNotOnACallFromBeforeTheGap() {
    long earlier = catchUp.gapCount();
    catchUp.beginGap(Set.of("b", "c"), Set.of("b", "c"), true);
    catchUp.tried("c", catchUp.gapCount());
    catchUp.caughtUpWith("b", true, earlier);
    assertThat(isUnsure()).isTrue();

    catchUp.caughtUpWith("b", true, catchUp.gapCount());
    assertThat(isUnsure()).isFalse();
  }

  @ParameterizedTest
  @CsvSource({"wiped, false", "wiped, true", "gone for good, false", "gone for good, true"})
  void aWitnessThatIsLostLeavesDoubtUnlessAnotherVouches(String loss, boolean otherIsSure) {
    catchUp.beginGap(Set.of("b", "c"), Set.of("b", "c"), false);
    if (loss.equals("wiped")) {
      catchUp.lostMemory("b");
      catchUp.caughtUpWith("b", true, catchUp.gapCount());
    } else {
      catchUp.forgetAllBut(Set.of("c"));
    }
    assertThat(isUnsure()).isTrue();
    catchUp.caughtUpWith("c", otherIsSure, catchUp.gapCount());

    assertThat(isUnsure()).isFalse();
    assertThat(PurgeStatus.isOnlyInDoubt(purgeLog.epoch().applyPurges("/a", held, 0)))
        .isEqualTo(!otherIsSure);
  }
}
