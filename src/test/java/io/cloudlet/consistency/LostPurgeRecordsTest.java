package io.cloudlet.consistency;

import static io.cloudlet.consistency.InMemorySite.CopyState.PURGED;
import static io.cloudlet.consistency.InMemorySite.CopyState.REVALIDATED;
import static io.cloudlet.consistency.InMemorySite.CopyState.SERVED;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.consistency.InMemorySite.Node;
import java.net.NoRouteToHostException;
import java.net.SocketTimeoutException;
import java.nio.file.Path;
import java.util.concurrent.TimeoutException;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;
import org.junit.jupiter.params.provider.ValueSource;

/** When a node's loss of its purge records makes the others revalidate their copies. */
class LostPurgeRecordsTest {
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

  private static void restartAfterALoss(Node node, boolean wiped) {
    if (wiped) {
      node.wipe();
    } else {
      node.loseRecords();
    }
    node.start();
  }

  @ParameterizedTest(name = "wiped: {0}")
  @ValueSource(booleans = {true, false})
  void aRestartedNodeRevalidatesOnceIfItsOnlyWitnessHasLostRecords(boolean wiped) {
    b.stop();
    a.purge("/purged");
    restartAfterALoss(a, wiped);
    b.start();
    b.runForASecond();
    assertThat(b.stateOf("/purged")).isEqualTo(REVALIDATED);
    assertThat(b.replicator.awaiting()).isEmpty();

    b.store("/purged");
    b.start();
    b.runForASecond();
    assertThat(b.stateOf("/purged")).as("after a further restart").isEqualTo(SERVED);
  }

  @ParameterizedTest(name = "wiped: {0}")
  @ValueSource(booleans = {true, false})
  void aSecondWitnessSparesTheRevalidation(boolean wiped) {
    site.join("c");
    b.stop();
    a.purge("/purged");
    restartAfterALoss(a, wiped);
    b.start();
    b.runForASecond();

    assertThat(b.stateOf("/purged")).isEqualTo(PURGED);
    assertThat(b.stateOf("/other")).isEqualTo(SERVED);
  }

  @Test
  void aNodeThatLostRecordsGetsThemBackAndAloneRevalidatesItsCopies() {
    a.store("/other");
    a.purge("/purged");
    restartAfterALoss(b, false);
    b.runForASecond();
    a.runForASecond();

    assertThat(b.stateOf("/purged")).isEqualTo(PURGED);
    assertThat(b.stateOf("/other")).isEqualTo(REVALIDATED);
    assertThat(a.stateOf("/other")).isEqualTo(SERVED);
  }

  static Stream<Exception> silences() {
    return Stream.of(
        new TimeoutException(), new SocketTimeoutException(), new NoRouteToHostException());
  }

  @ParameterizedTest
  @MethodSource("silences")
  void aPeerThatWasCutOffAndReturnsWipedMakesTheWholeSiteRevalidateOnce(Exception silence) {
    Node c = site.join("c");
    c.store("/purged");
    a.linkFailure = silence;
    b.runForASecond();
    a.purge("/purged");
    restartAfterALoss(a, true);
    a.linkFailure = null;
    b.runForASecond();
    assertThat(b.stateOf("/purged")).isEqualTo(REVALIDATED);

    b.store("/purged");
    b.runForASecond();
    assertThat(b.stateOf("/purged")).isEqualTo(SERVED);
    assertThat(c.stateOf("/purged")).isEqualTo(REVALIDATED);
  }

  @Test
  void aPeerThatWasStoppedAndReturnsWipedCostsNoRevalidation() {
    a.stop();
    b.runForASecond();
    restartAfterALoss(a, true);
    site.updateViews();
    b.runForASecond();

    assertThat(b.stateOf("/other")).isEqualTo(SERVED);
  }

  @Test
  void aCutLinkThatHasHealedIsNotHeldAgainstALaterWipe() {
    a.linkFailure = new TimeoutException();
    b.runForASecond();
    a.linkFailure = null;
    b.runForASecond();
    restartAfterALoss(a, true);
    b.runForASecond();

    assertThat(b.stateOf("/other")).isEqualTo(SERVED);
  }

  @Test
  void aPeerOfTheFirstReleaseCanVouchForARestartedNode() {
    a.firstRelease = true;
    b.start();
    b.runForASecond();

    assertThat(b.stateOf("/other")).isEqualTo(SERVED);
  }

  @Test
  void aNodeThatLostRecordsTellsAPeerOfTheFirstReleaseToRevalidateOnce() {
    b.firstRelease = true;
    restartAfterALoss(a, false);
    a.runForASecond();
    b.runForASecond();
    assertThat(b.stateOf("/other")).isEqualTo(REVALIDATED);

    b.store("/other");
    a.runForASecond();
    b.runForASecond();
    assertThat(b.stateOf("/other")).isEqualTo(SERVED);
  }
}
