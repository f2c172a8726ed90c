package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.rig.Bytes;
import io.cloudlet.rig.Download;
import io.cloudlet.rig.Hold;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A site without a directory. */
class QueryDiscoveryIT {
  @RegisterExtension static final Rig RIG = Rig.perClass();
  static final Origin ORIGIN = RIG.origin();
  static final List<TestNode> NODES =
      Stream.of("a", "b", "c").map(name -> RIG.node(name).flag("discovery", "query")).toList();

  @BeforeAll
  static void start() throws Exception {
    RIG.startSite(NODES.toArray(TestNode[]::new));
  }

  @Test
  void aCopyIsFoundAtOnceAndOneOfThemIsPrimary() throws Exception {
    for (int i = 0; i < 6; i++) {
      byte[] body = ORIGIN.file("/found/" + i, i == 0 ? 3 * Bytes.MIB : 1000);
      NODES.get(0).get("/found/" + i).assertServes(body, "origin");
      NODES.get(1).get("/found/" + i).assertServes(body, "peer");
    }
    eventually(() -> assertThat(NODES.get(0).holders("/found/1")).containsExactly("a", "b"));
    eventually(
        () ->
            assertThat(List.of(roleOf(0), roleOf(1)))
                .containsExactlyInAnyOrder("primary", "secondary"));
  }

  private static String roleOf(int node) throws IOException {
    return NODES.get(node).objects("/found/1").at("/0/role").asText();
  }

  @Test
  void missesOnAllNodesShareOneFetch() throws Exception {
    Hold hold = new Hold();
    byte[] body = Bytes.random(1, 400_000);
    ORIGIN.script(
        "/slow",
        exchange -> {
          exchange.head(200, body.length, "Cache-Control: max-age=3600");
          exchange.send(body, 0, 200_000);
          hold.await();
          exchange.send(body, 200_000, body.length);
        });
    List<Download> downloads = NODES.stream().map(node -> node.begin("/slow")).toList();
    for (Download download : downloads) {
      download.read(100_000);
    }
    hold.release();
    for (Download download : downloads) {
      download.assertServes(body, "origin", "peer");
    }
    assertThat(ORIGIN.requests("/slow")).hasSize(1);
  }

  @Test
  void signaturesSpareThePeersThatCannotHelp() {
    TestNode asker = NODES.get(2);
    AtomicInteger fresh = new AtomicInteger();
    eventually(
        () -> {
          long before = asker.stat("/placement/queries");
          for (int i = 0; i < 30; i++) {
            asker.send("HEAD", "/nowhere/" + fresh.incrementAndGet(), new byte[0]);
          }
          // One query to the URL's home, unless that is the asker; without signatures there would
          // be two.
          assertThat(asker.stat("/placement/queries") - before).isBetween(1L, 30L);
        });
  }
}
