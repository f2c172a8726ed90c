package io.cloudlet.consistency;

import static io.cloudlet.consistency.InMemorySite.CopyState.PURGED;
import static io.cloudlet.consistency.InMemorySite.CopyState.SERVED;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.cluster.Member;
import io.cloudlet.consistency.InMemorySite.Node;
import io.cloudlet.consistency.PurgeReplicator.ReachedNodes;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeoutException;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Whom a purge reaches, and what running nodes learn from each other's messages. */
class PurgeReplicatorTest {
  private InMemorySite site;
  private Node a;
  private Node b;

  @BeforeEach
  void startTwoNodes(@TempDir Path root) {
    site = new InMemorySite(root);
    a = site.join("a");
    b = site.join("b");
    b.store("/purged", "/other");
  }

  @Test
  void aPurgeHasBeenAppliedOnEveryNodeThatItReportsAsReached() {
    Node c = site.join("c");
    c.store("/purged");

    assertThat(a.purge("/purged")).isEqualTo(new ReachedNodes(List.of("a", "b", "c"), List.of()));
    assertThat(b.stateOf("/purged")).isEqualTo(PURGED);
    assertThat(c.stateOf("/purged")).isEqualTo(PURGED);
    assertThat(b.stateOf("/other")).isEqualTo(SERVED);
  }

  @Test
  void aBacklogTooLargeForOneMessageArrivesWholeBeforeThePeerCountsAsReached() {
    String padding = "x".repeat(100_000);
    IntStream.range(0, 15).forEach(i -> a.issue("/" + i + padding));
    a.called.clear();

    assertThat(a.purge("/purged").reached()).contains("b");
    assertThat(a.called).hasSizeGreaterThan(1);
    assertThat(b.stateOf("/purged")).isEqualTo(PURGED);
  }

  @Test
  void stoppedAndSilentPeersAreReportedAsUnreached() {
    site.join("c").stop();
    site.join("d").linkFailure = new TimeoutException();

    assertThat(a.purge("/purged"))
        .isEqualTo(new ReachedNodes(List.of("a", "b"), List.of("c", "d")));
  }

  @Test
  void aPurgeDoesNotWaitForAPeerThatHasLeftButStillNamesIt() {
    b.stop();
    site.updateViews();
    a.called.clear();

    assertThat(a.purge("/purged").unreached()).containsExactly("b");
    assertThat(a.called).isEmpty();
  }

  @Test
  void aPeerThatIsOutOfTheViewButAnswersIsReached() {
    a.replicator.viewChanged(List.of());

    assertThat(a.purge("/purged").reached()).contains("b");
    assertThat(b.stateOf("/purged")).isEqualTo(PURGED);
  }

  @Test
  void aRestartedPeerIsNotAlsoUnreachedUnderItsOldAddress() {
    Member before = b.member;
    b.port = -1;
    b.start();
    a.replicator.viewChanged(List.of(before, b.member));

    assertThat(a.purge("/purged")).isEqualTo(new ReachedNodes(List.of("a", "b"), List.of()));
  }

  @Test
  void anotherNodeAtAPeersAddressDoesNotAnswerForIt() {
    Node c = site.join("c");
    b.stop();
    c.port = b.port;

    assertThat(a.purge("/purged").unreached()).contains("b");
  }

  @Test
  void aPeerThatWasCutOffGetsThePurgeWithinASecondOfTheLinksReturn() {
    b.linkFailure = new TimeoutException();
    a.purge("/purged");
    assertThat(b.stateOf("/purged")).isEqualTo(SERVED);

    b.linkFailure = null;
    b.runForASecond();
    assertThat(b.stateOf("/purged")).isEqualTo(PURGED);
    assertThat(b.stateOf("/other")).isEqualTo(SERVED);
  }

  @Test
  void aThirdNodePassesOnAPurgeWhoseIssuerHasStopped() {
    Node c = site.join("c");
    b.linkFailure = new TimeoutException();
    a.purge("/purged");
    a.stop();
    b.linkFailure = null;

    c.runForASecond();
    assertThat(b.stateOf("/purged")).isEqualTo(PURGED);
  }

  @Test
  void purgesGoBothWaysWithAPeerOfTheFirstRelease() {
    b.firstRelease = true;
    a.store("/from-b", "/other");

    assertThat(a.purge("/purged").reached()).contains("b");
    assertThat(b.purge("/from-b").reached()).contains("a");
    assertThat(b.stateOf("/purged")).isEqualTo(PURGED);
    assertThat(a.stateOf("/from-b")).isEqualTo(PURGED);
    assertThat(a.stateOf("/other")).isEqualTo(SERVED);
  }

  @ParameterizedTest
  @ValueSource(longs = {10_001, -10_001})
  void clocksMoreThanTenSecondsApartAreReportedWithTheirDirection(long millis) {
    a.clockOffset = Duration.ofMillis(millis);
    a.runForASecond();
    b.runForASecond();

    assertThat(a.replicator.clockAheadOf()).isEqualTo(Map.of("b", millis));
    assertThat(b.replicator.clockAheadOf()).isEqualTo(Map.of("a", -millis));
  }

  @Test
  void theClockWarningEndsOnceTheClocksAreWithinTenSeconds() {
    a.clockOffset = Duration.ofHours(1);
    a.runForASecond();
    assertThat(a.replicator.clockAheadOf()).containsOnlyKeys("b");

    a.clockOffset = Duration.ofSeconds(10);
    a.runForASecond();
    assertThat(a.replicator.clockAheadOf()).isEmpty();
  }

  @Test
  void theClockWarningEndsWhenThePeerLeaves() {
    b.clockOffset = Duration.ofHours(1);
    a.runForASecond();
    assertThat(a.replicator.clockAheadOf()).containsOnlyKeys("b");

    b.stop();
    site.updateViews();
    a.replicator.tick();
    assertThat(a.replicator.clockAheadOf()).isEmpty();
  }

  @Test
  void aSlowCallIsNotTakenForAWrongClock() {
    site.latency = Duration.ofSeconds(14);
    a.runForASecond();

    assertThat(a.replicator.clockAheadOf()).isEmpty();
  }

  @Test
  void aPeerOfTheFirstReleaseSendsNoTimeAndCausesNoClockWarning() {
    b.firstRelease = true;
    b.clockOffset = Duration.ofHours(1);
    a.runForASecond();

    assertThat(a.replicator.clockAheadOf()).isEmpty();
  }
}
