package io.cloudlet.consistency;

import static io.cloudlet.consistency.InMemorySite.CopyState.PURGED;
import static io.cloudlet.consistency.InMemorySite.CopyState.REVALIDATED;
import static io.cloudlet.consistency.InMemorySite.CopyState.SERVED;
import static io.cloudlet.consistency.InMemorySite.CopyState.UNCONFIRMED;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.consistency.InMemorySite.Node;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeoutException;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** How a node that was away learns of the purges that it missed. */
class PurgeCatchUpTest {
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
  void aRestartedNodeDoubtsItsOlderCopiesUntilItHasCalledItsPeer() {
    b.stop();
    a.purge("/purged");
    b.start();
    b.store("/new");
    assertThat(b.replicator.awaiting()).containsExactly("a");
    assertThat(b.replicator.hasSettled()).isFalse();
    assertThat(b.stateOf("/purged")).isEqualTo(UNCONFIRMED);
    assertThat(b.stateOf("/new")).isEqualTo(SERVED);

    b.replicator.tick();
    assertThat(b.replicator.awaiting()).isEmpty();
    assertThat(b.stateOf("/purged")).isEqualTo(PURGED);
    assertThat(b.stateOf("/other")).isEqualTo(SERVED);
  }

  @Test
  void onePeerThatIsUpToDateSpeaksForAbsentPeersAndTheBroker() {
    site.join("c").stop();
    b.hasBroker = true;
    b.start();
    assertThat(b.replicator.awaiting()).containsExactly("a", "c", "the broker");

    b.replicator.tick();
    assertThat(b.replicator.awaiting()).isEmpty();
    assertThat(b.stateOf("/other")).isEqualTo(SERVED);
  }

  @Test
  void afterTheWholeSiteStoppedANodeWaitsForEveryFormerPeer() {
    Node c = site.join("c");
    a.stop();
    b.stop();
    c.purge("/purged");
    c.stop();
    a.start();
    b.start();
    b.runForASecond();
    assertThat(b.replicator.hasSettled()).isTrue();
    assertThat(b.replicator.awaiting()).containsExactly("c");
    assertThat(b.stateOf("/purged")).isEqualTo(UNCONFIRMED);

    // The call from c is enough to make b call back, without a tick of its own.
    c.start();
    c.replicator.tick();
    assertThat(b.stateOf("/purged")).isEqualTo(PURGED);
    assertThat(b.stateOf("/other")).isEqualTo(SERVED);
  }

  @Test
  void afterTheWholeSiteStoppedANodeAlsoWaitsForTheBroker() {
    a.hasBroker = true;
    b.hasBroker = true;
    a.start();
    b.start();
    b.runForASecond();
    assertThat(b.replicator.awaiting()).containsExactly("the broker");
    assertThat(b.stateOf("/other")).isEqualTo(UNCONFIRMED);

    b.brokerCaughtUp = true;
    b.replicator.tick();
    assertThat(b.stateOf("/other")).isEqualTo(SERVED);
  }

  @Test
  void aNewNodeCannotVouchForTheTimeBeforeItJoined() {
    a.stop();
    b.start();
    site.join("c");

    assertThat(b.replicator.awaiting()).containsExactly("a");
    assertThat(b.stateOf("/other")).isEqualTo(UNCONFIRMED);
  }

  @Test
  void aPeerThatStaysAwayForADayIsForgottenAndEachCopyIsRevalidated() {
    a.stop();
    long almostADay = Duration.ofDays(1).minusSeconds(1).toMillis();
    new MemberFile(b.folder, true, false)
        .save(
            new KnownPeers.SavedPeers(
                List.of(new KnownPeers.SavedPeer(a.member, almostADay)), Map.of()));
    b.start();
    b.runForASecond();
    assertThat(b.replicator.awaiting()).containsExactly("a");

    b.replicator.tick();
    assertThat(b.replicator.awaiting()).isEmpty();
    assertThat(b.stateOf("/other")).isEqualTo(REVALIDATED);
    assertThat(b.purge("/purged").unreached()).isEmpty();
  }

  @Test
  void aNodeThatWasFrozenDoubtsItsCopiesUntilAPeerAnswers() {
    b.linkFailure = new TimeoutException();
    a.purge("/purged");
    b.replicator.paused();
    assertThat(b.stateOf("/purged")).isEqualTo(UNCONFIRMED);

    b.linkFailure = null;
    b.runForASecond();
    assertThat(b.stateOf("/purged")).isEqualTo(PURGED);
    assertThat(b.stateOf("/other")).isEqualTo(SERVED);
  }

  @Test
  void aPeerThatReturnsToTheViewWithoutARestartMustBeHeardFrom() {
    a.linkFailure = new TimeoutException();
    b.replicator.viewChanged(List.of());
    assertThat(b.stateOf("/other")).isEqualTo(SERVED);

    b.replicator.viewChanged(List.of(a.member));
    assertThat(b.replicator.awaiting()).containsExactly("a");
    assertThat(b.stateOf("/other")).isEqualTo(UNCONFIRMED);
  }

  /** Stops b, and has a purge so many URLs that they are retired to its archive. */
  private String[] retirePurgesWhileAway() {
    String[] urls = IntStream.range(0, 40).mapToObj(i -> "/" + i).toArray(String[]::new);
    b.store(urls);
    b.stop();
    Stream.of(urls).forEach(a::issue);
    a.sweep(Duration.ZERO);
    a.replicator.maintainArchive();
    assertThat(a.log.liveRecords()).isZero();
    return urls;
  }

  @Test
  void retiredPurgesComeFromTheArchiveWhichIsEmptiedOnceNoOneLacksThem() {
    String[] urls = retirePurgesWhileAway();
    a.start();
    assertThat(a.folder.resolve("archive")).isNotEmptyDirectory();

    b.start();
    b.runForASecond();
    assertThat(Stream.of(urls).map(b::stateOf)).containsOnly(PURGED);
    assertThat(b.stateOf("/other")).isEqualTo(SERVED);

    a.replicator.maintainArchive();
    assertThat(a.folder.resolve("archive")).isEmptyDirectory();
  }

  @Test
  void aNodeWhoseLogFillsDuringCatchUpWaitsForItsSweepAndLosesNoPurge() {
    String[] urls = retirePurgesWhileAway();
    b.logBytes = 16_000;
    b.start();
    b.called.clear();
    b.replicator.tick();
    assertThat(b.log.isFull()).isTrue();
    assertThat(b.called).as("calls before it gives way to the sweep").hasSizeLessThan(4);
    assertThat(b.replicator.hasSettled()).isFalse();
    assertThat(b.stateOf("/39")).isEqualTo(UNCONFIRMED);

    for (int sweeps = 0; sweeps < urls.length && !b.replicator.hasSettled(); sweeps++) {
      b.sweep(Duration.ofDays(1));
      b.replicator.tick();
    }
    assertThat(Stream.of(urls).map(b::stateOf)).containsOnly(PURGED);
    assertThat(b.stateOf("/other")).isEqualTo(SERVED);
  }

  @Test
  void aNodeRevalidatesEachCopyIfThePurgesThatItMissedAreKeptNowhere() {
    b.stop();
    a.purge("/purged");
    a.sweep(Duration.ZERO);
    // The restart comes before the archive is written.
    a.start();
    b.start();
    b.runForASecond();

    assertThat(b.stateOf("/purged")).isEqualTo(REVALIDATED);
    assertThat(b.stateOf("/other")).isEqualTo(REVALIDATED);
  }
}
