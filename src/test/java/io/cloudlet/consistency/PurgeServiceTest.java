package io.cloudlet.consistency;

import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.cluster.events.EventBus;
import io.cloudlet.cluster.events.Purge;
import io.cloudlet.config.RouteSettings;
import io.cloudlet.proxy.origin.Routes;
import java.net.URI;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;

@Timeout(30)
class PurgeServiceTest {
  private static final String URL = "http://origin.invalid/a";

  // The test's thread runs these, as the replicator's thread would.
  private final BlockingQueue<Runnable> tasks = new LinkedBlockingQueue<>();

  @TempDir Path folder;

  private CompletableFuture<PurgeService.PurgeResult> purgeAt(
      InMemorySite.Node node, PurgeJournal journal) {
    Routes routes =
        new Routes(
            List.of(RouteSettings.catchAll(URI.create("http://origin.invalid"))), host -> false);
    EventBus events =
        new EventBus("site", "node", (topic, json) -> CompletableFuture.completedFuture(null));
    return new PurgeService(
            "site",
            routes.urlResolver(),
            node.log,
            journal,
            new PurgeService.Publishers(node.replicator, events, null),
            tasks::add)
        .apply(new Purge(List.of("/a"), List.of(), List.of(), false), null);
  }

  @Test
  void aPurgeAtAStartingNodeWaitsForThePeerPortAndThenReachesThePeers() throws Exception {
    InMemorySite site = new InMemorySite(folder);
    InMemorySite.Node starting = site.join("starting");
    InMemorySite.Node peer = site.join("peer");
    peer.store(URL);
    starting.stop();
    starting.startWithoutPeerPort();
    site.updateViews();

    try (PurgeJournal journal = new PurgeJournal(folder)) {
      CompletableFuture<PurgeService.PurgeResult> result = purgeAt(starting, journal);
      tasks.take().run();
      starting.openPeerPort();
      Runnable retry = tasks.poll(10, TimeUnit.SECONDS);
      assertThat(retry).as("the purge's next attempt").isNotNull();
      retry.run();

      assertThat(result.get().reached()).contains("peer");
      assertThat(peer.stateOf(URL)).isEqualTo(InMemorySite.CopyState.PURGED);
    }
  }

  @Test
  void aNodeThatKnowsOfNoPeerDoesNotWait() throws Exception {
    InMemorySite.Node alone = new InMemorySite(folder).join("alone");
    alone.stop();
    alone.startWithoutPeerPort();

    try (PurgeJournal journal = new PurgeJournal(folder)) {
      CompletableFuture<PurgeService.PurgeResult> result = purgeAt(alone, journal);
      tasks.take().run();

      assertThat(result.get().unreached()).isEmpty();
    }
  }
}
