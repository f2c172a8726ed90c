package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.rig.Download;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Collectors;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Purges that a node was not there for, and a site whose members come and go. */
class CatchUpIT {
  @RegisterExtension final Rig rig = Rig.perTest();
  final Origin origin = rig.origin();
  final TestNode a = rig.node("a").flag("peer-timeout", "3s");
  final TestNode b = rig.node("b").flag("peer-timeout", "3s");

  private void holdOldThenChange(TestNode node, String... targets) throws IOException {
    for (String target : targets) {
      origin.text(target, "old");
      node.get(target);
      origin.text(target, "new");
    }
  }

  @Test
  void aNodeThatWasFrozenOrDownCatchesUpOrRevalidates() throws Exception {
    rig.startSite(a, b);
    holdOldThenChange(b, "/frozen", "/down", "/unpurged", "/unwitnessed", "/retired", "/bystander");

    b.command().signal("STOP");
    assertThat(a.purge("{'urls': ['/frozen']}").get("unreached")).hasToString("[\"b\"]");
    Download waiting = b.begin("/frozen");
    b.command().signal("CONT");
    assertThat(waiting.text()).isEqualTo("new");
    rig.awaitSite(a, b);

    b.kill();
    eventually(() -> assertThat(a.members()).containsExactly("a"));
    assertThat(a.purge("{'urls': ['/down']}").get("unreached")).hasToString("[\"b\"]");
    assertThat(b.start().get("/down").text()).isEqualTo("new");
    eventually(
        () ->
            assertThat(b.get("/unpurged", "Cache-Control: only-if-cached").text())
                .isEqualTo("old"));

    b.kill();
    a.purge("{'urls': ['/unwitnessed']}");
    a.kill();
    assertThat(b.start().get("/unwitnessed").text()).isEqualTo("new");
    assertThat(b.stats().get("warnings").toString()).contains("not yet heard from: a");

    b.kill();
    a.flag("purge-retention", "1s").start().purge("{'urls': ['/retired']}");
    eventually(() -> assertThat(a.stat("/consistency/marks")).isZero());
    b.start();
    eventually(() -> assertThat(b.stats().at("/consistency/awaiting")).isEmpty());
    assertThat(a.get("/retired").text() + b.get("/retired").text()).isEqualTo("newnew");
    eventually(
        () ->
            assertThat(b.get("/bystander", "Cache-Control: only-if-cached").text())
                .isEqualTo("old"));
  }

  @Test
  void aPurgeOutlastsACrashAndALostLedgerCostsOnlyRevalidation() throws Exception {
    holdOldThenChange(a.start(), "/purged", "/bystander");
    a.purge("{'urls': ['/purged']}");
    a.kill();
    assertThat(a.start().get("/purged").text() + a.get("/bystander").text()).isEqualTo("newold");

    a.kill();
    Files.writeString(a.dataDir().resolve("marks"), "garbage");
    assertThat(a.start().get("/bystander").text()).isEqualTo("new");
    assertThat(a.get("/purged").header("Cache-Status")).contains("fwd-status=304");
  }

  @Test
  void nodesFindEachOtherOnceDnsAnswersAndServeWhileOneComesAndGoes() throws Exception {
    TestNode c = rig.node("c").flag("peer-timeout", "3s");
    List<TestNode> all = List.of(a, b, c);
    Path hosts = Files.writeString(rig.folder().resolve("hosts"), "127.0.0.1 localhost\n");
    String seeds =
        all.stream()
            .map(node -> "site.test:" + node.port("cluster-port"))
            .collect(Collectors.joining(","));
    for (TestNode node : all) {
      node.variable("CLOUDLET_CLUSTER_SECRET", Rig.SECRET)
          .variable("JAVA_OPTS", "-Djdk.net.hosts.file=" + hosts)
          .flag("join", seeds)
          .launch();
    }
    for (TestNode node : all) {
      assertThat(node.awaitReady().members()).hasSize(1);
    }
    Files.writeString(hosts, "127.0.0.1 localhost site.test\n");
    rig.awaitSite(a, b, c);

    AtomicInteger fresh = new AtomicInteger();
    c.kill();
    c.launch();
    eventually(
        () -> {
          String target = "/meanwhile/" + fresh.incrementAndGet();
          byte[] body = origin.file(target, 1000);
          for (TestNode node : List.of(a, b)) {
            if (!Arrays.equals(node.get(target).bytes(), body)) {
              throw new IllegalStateException(target + " is wrong at " + node.name());
            }
          }
          assertThat(c.command().output()).contains(" is ready");
        });
    rig.awaitSite(a, b, c);
  }
}
