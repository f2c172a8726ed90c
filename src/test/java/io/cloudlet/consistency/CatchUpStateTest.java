package io.cloudlet.consistency;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.freshness.Purged;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.marks.Ledger;
import io.cloudlet.rig.Heads;
import io.cloudlet.rig.Ledgers;
import java.time.Instant;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.Set;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class TrustTest {
  private final Ledger ledger =
      Ledgers.open(new ArrayList<>(), 1 << 20, InstantSource.fixed(Instant.EPOCH));
  private final ReplyHead held =
      ledger.epoch().stamp(Heads.reply(200, "Cache-Control: max-age=60"));
  private boolean brokerCaughtUp;
  private final Trust trust = new Trust(ledger, () -> brokerCaughtUp);

  private boolean isUnsure() {
    return ledger.epoch().isUnsureOf("/a", held);
  }

  @Test
  void withoutASureWitnessItWaitsForEveryoneAndTheBroker() {
    trust.gap(Set.of("b", "c"), Set.of("b", "c"), true);
    trust.caughtUpWith("b", false, trust.gaps());
    trust.caughtUpWith("stranger", true, trust.gaps());
    trust.tried("c", trust.gaps());
    assertThat(trust.awaiting()).containsExactly("c", "the broker");
    trust.caughtUpWith("c", false, trust.gaps());
    assertThat(isUnsure()).isTrue();

    brokerCaughtUp = true;
    trust.forgetAllBut(Set.of("b", "c"));
    assertThat(isUnsure()).isFalse();
  }

  @Test
  void oneSureWitnessIsEnoughButNotOnACallFromBeforeTheGap() {
    long earlier = trust.gaps();
    trust.gap(Set.of("b", "c"), Set.of("b", "c"), true);
    trust.tried("c", trust.gaps());
    trust.caughtUpWith("b", true, earlier);
    assertThat(isUnsure()).isTrue();

    trust.caughtUpWith("b", true, trust.gaps());
    assertThat(isUnsure()).isFalse();
  }

  @ParameterizedTest
  @CsvSource({"wiped, false", "wiped, true", "gone for good, false", "gone for good, true"})
  void aWitnessThatIsLostLeavesDoubtUnlessAnotherVouches(String loss, boolean otherIsSure) {
    trust.gap(Set.of("b", "c"), Set.of("b", "c"), false);
    if (loss.equals("wiped")) {
      trust.lostMemory("b");
      trust.caughtUpWith("b", true, trust.gaps());
    } else {
      trust.forgetAllBut(Set.of("c"));
    }
    assertThat(isUnsure()).isTrue();
    trust.caughtUpWith("c", otherIsSure, trust.gaps());

    assertThat(isUnsure()).isFalse();
    assertThat(Purged.isOnlyInDoubt(ledger.epoch().judge("/a", held, 0))).isEqualTo(!otherIsSure);
  }
}
