package io.cloudlet.discovery;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.PeerRpc;
import io.cloudlet.cluster.events.EventBus;
import io.cloudlet.cluster.events.HoldingsEvent.HeldCopy;
import java.time.Instant;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.stream.IntStream;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/**
 * The updater on a worker that runs only when told to. {@link HolderLookup} is sealed, so the
 * directory is a real {@link QueryDiscovery}, with one peer in memory.
 */
class DirectoryUpdaterTest {
  private static final Member SELF = new Member(1, "self", "", 0);
  private static final Member PEER = new Member(2, "peer", "", 0);
  private static final long FRESH = Long.MAX_VALUE;

  private static final class Holdings implements LocalHoldings {
    final Map<String, HeldCopy> copies = new LinkedHashMap<>();
    final Set<String> fetching = new HashSet<>();

    /** A URL for each declaration of a held copy that was completed. */
    final List<String> declared = new ArrayList<>();

    boolean failing;

    @Override
    public List<HeldCopy> of(String url) {
      return copies.containsKey(url) ? List.of(copies.get(url)) : List.of();
    }

    @Override
    public boolean isFetching(String url) {
      return fetching.contains(url);
    }

    @Override
    public Iterator<String> urls() {
      return List.copyOf(copies.keySet()).iterator();
    }

    @Override
    public long count() {
      return copies.size();
    }

    @Override
    public boolean assign(String url, String variant, boolean primary) {
      if (failing) {
        throw new IllegalStateException("the role cannot be set");
      }
      declared.add(url);
      HeldCopy before = copies.get(url);
      copies.put(url, new HeldCopy(variant, primary, before.expiresAt()));
      return before.primary() != primary;
    }
  }

  private final Holdings own = new Holdings();
  private final Holdings atPeer = new Holdings();
  private final Peers peers = new Peers(SELF, () -> List.of(PEER), Map.of());
  private final Queue<Runnable> worker = new ArrayDeque<>();
  private final List<String> announced = new ArrayList<>();
  private long now = 1_000_000;
  private QueryDiscovery directory;
  private DirectoryUpdater updater;

  @BeforeEach
  void connect() {
    PeerRpc remote = new PeerRpc();
    var unused = lookup(remote, new Peers(PEER, () -> List.of(SELF), Map.of()), atPeer);
    PeerRpc local = new PeerRpc();
    local.connect((peer, name, question, limit) -> remote.receive(name, question));
    directory = lookup(local, peers, own);
    updater =
        new DirectoryUpdater(
            directory, peers, own, announced::add, worker::add, () -> Instant.ofEpochMilli(now));
    tick();
  }

  private QueryDiscovery lookup(PeerRpc rpc, Peers members, Holdings holdings) {
    EventBus events =
        new EventBus("site", "node", (topic, json) -> CompletableFuture.completedFuture(null));
    CacheSignatures none =
        new CacheSignatures(events, holdings, members, () -> Instant.ofEpochMilli(now));
    return new QueryDiscovery(rpc, members, holdings, none, new AnnouncedHolders(0));
  }

  private void runWorker() {
    while (!worker.isEmpty()) {
      worker.remove().run();
    }
  }

  private void tick() {
    updater.tick();
    runWorker();
  }

  private void hold(String url, boolean primary) {
    own.copies.put(url, new HeldCopy("", primary, FRESH));
  }

  /** The peer's first answer also changes the directory's layout. */
  private void meetThePeer() {
    peers.probeSucceeded(PEER, 1);
  }

  private void peerHoldsThePrimary(String url, long expiresAt) {
    meetThePeer();
    atPeer.copies.put(url, new HeldCopy("", true, expiresAt));
  }

  private void review(String url) {
    updater.review(url);
    runWorker();
  }

  @Test
  void aChangeIsAnnouncedOnlyAfterItHasBeenDeclared() {
    hold("/a", true);
    updater.changed("/a");
    assertThat(announced).isEmpty();
    assertThat(updater.isInStep()).isFalse();
    assertThat(updater.hasRedeclaredAll()).isTrue();

    runWorker();
    assertThat(own.declared).containsExactly("/a");
    assertThat(announced).containsExactly("/a");
    assertThat(updater.isInStep()).isTrue();
  }

  @Test
  void aReviewThatChangesNoRoleIsNotAnnounced() {
    hold("/a", true);
    review("/a");

    assertThat(own.declared).containsExactly("/a");
    assertThat(announced).isEmpty();
  }

  @Test
  void changesDuringADeclarationWaitForItAndShareOneMore() {
    hold("/a", true);
    IntStream.range(0, 5).forEach(i -> updater.changed("/a"));
    assertThat(worker).hasSize(1);

    runWorker();
    assertThat(own.declared).containsExactly("/a", "/a");
    assertThat(announced).containsExactly("/a");
  }

  @Test
  void atMost32UrlsAreDeclaredAtOnce() {
    for (int i = 0; i < 100; i++) {
      hold("/" + i, true);
      updater.review("/" + i);
    }
    assertThat(worker).hasSize(32);

    runWorker();
    assertThat(own.declared).containsExactlyInAnyOrderElementsOf(own.copies.keySet());
  }

  @Test
  void aCopyThatIsStoredDuringItsFetchIsDeclaredOnceWhenTheFetchEnds() {
    own.fetching.add("/a");
    hold("/a", true);
    updater.changed("/a");
    assertThat(worker).isEmpty();
    assertThat(updater.isInStep()).isFalse();

    own.fetching.clear();
    review("/a");
    tick();
    assertThat(own.declared).containsExactly("/a");
    assertThat(announced).containsExactly("/a");
  }

  @Test
  void aFetchThatGoesOnDelaysAChangeOnlyUntilTheNextTick() {
    own.fetching.add("/a");
    hold("/a", true);
    updater.changed("/a");
    tick();

    assertThat(announced).containsExactly("/a");
  }

  @Test
  void aLeaseIsKeptWhileTheFetchRunsAndReleasedAfterIt() {
    meetThePeer();
    own.fetching.add("/a");
    directory.claim("/a", LeaseClaim.ANY_VARIANT, List.of(), now).join();
    review("/a");
    assertThat(directory.read("/a").join().rows()).containsExactly(HolderRow.leaseOf(SELF.id()));

    own.fetching.clear();
    review("/a");
    assertThat(directory.read("/a").join().rows()).isEmpty();
  }

  @Test
  void aSecondaryIsPromotedAndAnnouncedOnceThePrimaryHasExpired() {
    peerHoldsThePrimary("/a", now + 1);
    hold("/a", false);
    review("/a");
    assertThat(own.copies.get("/a").primary()).isFalse();
    assertThat(announced).isEmpty();

    now += 1;
    review("/a");
    assertThat(own.copies.get("/a").primary()).isTrue();
    assertThat(announced).containsExactly("/a");
  }

  @Test
  void aStalePrimaryIsDemotedWhenAPeerHasAFreshCopy() {
    peerHoldsThePrimary("/a", FRESH);
    own.copies.put("/a", new HeldCopy("", true, now));
    review("/a");

    assertThat(own.copies.get("/a").primary()).isFalse();
    assertThat(announced).containsExactly("/a");
  }

  @Test
  void aFailedDeclarationIsRetriedAtTheNextTickAndNotBefore() {
    hold("/a", true);
    own.failing = true;
    updater.review("/a");
    worker.remove().run();
    worker.remove().run();
    assertThat(worker).isEmpty();
    assertThat(updater.isInStep()).isFalse();
    assertThat(updater.hasRedeclaredAll()).isFalse();

    own.failing = false;
    tick();
    assertThat(own.declared).containsExactly("/a");
    assertThat(updater.isInStep()).isTrue();
  }

  @Test
  void everyUrlIsDeclaredAgainOnceANewLayoutHasStoodForATick() {
    hold("/a", true);
    hold("/b", true);
    meetThePeer();
    tick();
    assertThat(own.declared).isEmpty();
    assertThat(updater.hasRedeclaredAll()).isFalse();

    tick();
    tick();
    assertThat(own.declared).containsExactly("/a", "/b");
    assertThat(updater.isInStep()).isTrue();
  }

  @Test
  void theSiteCountsAsRebuildingForTenSecondsAfterALayoutChange() {
    assertThat(updater.siteIsRebuilding()).isFalse();
    meetThePeer();
    tick();
    now += 9_999;
    tick();
    assertThat(updater.siteIsRebuilding()).isTrue();

    now += 1;
    assertThat(updater.siteIsRebuilding()).isFalse();
  }

  @Test
  void aChangeThatDoesNotFitTheBacklogIsMadeUpForByDeclaringEverything() {
    IntStream.range(0, 20_032).forEach(i -> updater.review("/dropped/" + i));
    hold("/late", true);
    review("/late");
    assertThat(own.declared).isEmpty();
    assertThat(updater.hasRedeclaredAll()).isFalse();

    tick();
    assertThat(own.declared).containsExactly("/late");
    assertThat(updater.hasRedeclaredAll()).isTrue();
  }
}
