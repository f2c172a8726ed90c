package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.ObjectMapper;
import io.cloudlet.rig.Download;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import io.cloudlet.store.files.Folders;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.StandardOpenOption;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Purges outlast damaged files, a wiped node and their own number; copied machines are told apart.
 */
class LostMemoryIT {
  @RegisterExtension final Rig rig = Rig.perTest();
  final Origin origin = rig.origin();
  final TestNode a = rig.node("a");
  final TestNode b = rig.node("b");

  private void holdOldThenChange(String target, TestNode... holders) throws IOException {
    origin.text(target, "old");
    for (TestNode node : holders) {
      node.get(target);
      node.awaitIdle();
    }
    origin.text(target, "new");
  }

  private void awaitCaughtUp(TestNode node) {
    eventually(() -> assertThat(node.stats().at("/consistency/awaiting")).isEmpty());
  }

  @Test
  void aPurgeOutlastsATornLineAndThenAWipedNode() throws Exception {
    rig.startSite(a, b);
    for (String target : List.of("/first", "/second", "/other")) {
      holdOldThenChange(target, a, b);
    }
    b.kill();
    a.purge("{'urls': ['/first']}");
    a.kill();
    Files.writeString(
        a.dataDir().resolve("marks"), "1234abcd {\"appl\0\0\0\n", StandardOpenOption.APPEND);
    rig.startSite(a, b);

    for (TestNode node : List.of(a, b)) {
      awaitCaughtUp(node);
      assertThat(node.get("/first").text()).isEqualTo("new");
      eventually(
          () ->
              assertThat(node.get("/other", "Cache-Control: only-if-cached").text())
                  .isEqualTo("old"));
    }

    b.kill();
    a.purge("{'urls': ['/second']}");
    a.kill();
    Folders.delete(a.dataDir());
    rig.startSite(a, b);
    awaitCaughtUp(b);

    assertThat(b.get("/second").text() + a.get("/second").text()).isEqualTo("newnew");
  }

  @Test
  void aNodeThatMissedMorePurgesThanFitTheHeapLearnsEachOfThem() throws Exception {
    rig.startSite(a, b);
    for (String target : List.of("/many/0/0", "/many/9/9999", "/other")) {
      holdOldThenChange(target, b);
    }
    b.kill();
    eventually(() -> assertThat(a.members()).containsExactly("a"));
    for (int batch = 0; batch < 10; batch++) {
      String start = "'/many/" + batch + "/";
      a.purge(
          IntStream.range(0, 10_000)
              .mapToObj(i -> start + i + "'")
              .collect(Collectors.joining(",", "{'urls': [", "]}")));
    }
    origin.close();
    rig.awaitSite(a, b.start());
    awaitCaughtUp(b);

    assertThat(b.get("/many/0/0").status()).isEqualTo(502);
    assertThat(b.get("/many/9/9999").status()).isEqualTo(502);
    Download other = b.get("/other");
    assertThat(other.text()).isEqualTo("old");
    assertThat(other.header("Cache-Status")).contains("; hit;").doesNotContain("unconfirmed");
    eventually(() -> assertThat(a.files("retired-marks")).isEmpty());
  }

  @Test
  void aCopiedMachineIsRefusedUnderItsOriginalsNameAndIsANodeUnderAnother() throws Exception {
    rig.startSite(a);
    holdOldThenChange("/held", a);
    assertThat(
            new ProcessBuilder("cp", "-a", a.dataDir().toString(), b.dataDir().toString())
                .start()
                .waitFor())
        .isZero();
    b.variable("CLOUDLET_CLUSTER_SECRET", Rig.SECRET)
        .flag("join", "127.0.0.1:" + a.port("cluster-port"));

    assertThat(b.flag("node", "a").launch().command().exitStatus()).isEqualTo(2);
    assertThat(b.command().output()).contains("already has a node named 'a'");

    rig.awaitSite(a, b.flag("node", "b").start());
    assertThat(b.purge("{'urls': ['/held']}").get("reached")).hasSize(2);
    assertThat(a.get("/held").text() + b.get("/held").text()).isEqualTo("newnew");
    assertThat(keyOf(b)).isNotEqualTo(keyOf(a));
  }

  private static String keyOf(TestNode node) throws IOException {
    return new ObjectMapper()
        .readTree(node.dataDir().resolve("receipt-key.json").toFile())
        .at("/data/ed25519")
        .asText();
  }
}
