package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.cloudlet.rig.Bytes;
import io.cloudlet.rig.Download;
import io.cloudlet.rig.Exchange;
import io.cloudlet.rig.Hold;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.Resource;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** A peer freezes, dies or comes back. */
class FailingPeerIT {
  @RegisterExtension final Rig rig = Rig.perTest();
  final Origin origin = rig.origin();
  final TestNode a = rig.node("a").flag("peer-timeout", "3s");
  final TestNode b = rig.node("b").flag("peer-timeout", "3s");

  @Test
  void aFrozenHolderIsSkippedAndRejoinsUnaided() throws Exception {
    rig.startSite(a, b);
    Map<String, byte[]> bodies = new LinkedHashMap<>();
    for (int i = 0; i < 12; i++) {
      bodies.put("/held/" + i, origin.file("/held/" + i, 100_000));
      b.get("/held/" + i);
    }
    byte[] later = origin.file("/later", 100_000);
    b.get("/later");

    b.command().signal("STOP");
    for (Map.Entry<String, byte[]> body : bodies.entrySet()) {
      a.get(body.getKey()).assertServes(body.getValue(), "origin");
    }
    assertThat(a.answeringPeers()).isEmpty();
    assertThat(a.stat("/incidents/peer_failure"))
        .as("requests that waited for b")
        .isLessThanOrEqualTo(1);
    eventually(() -> assertThat(a.members()).containsExactly("a"));

    // Until they merge, a lists only itself, and b lists both.
    byte[] contested = origin.file("/contested?*", 100_000);
    List<Download> meanwhile = new ArrayList<>();
    for (int i = 0; i < 10; i++) {
      meanwhile.addAll(List.of(b.begin("/contested?" + i), a.begin("/contested?" + i)));
      if (i == 4) {
        b.command().signal("CONT");
      }
    }
    for (Download download : meanwhile) {
      download.assertServes(contested, "local", "peer", "origin");
    }
    rig.awaitSite(a, b);
    eventually(() -> assertThat(a.holders("/held/0")).containsExactly("a", "b"));
    rig.awaitSite(a, b);
    a.get("/later").assertServes(later, "peer");
  }

  @Test
  void aHolderThatFreezesInMidBodyIsReplacedByTheOrigin() throws Exception {
    // Too small to store the body, so that the transfer moves only as fast as the test reads.
    rig.startSite(a.flag("disk", "1MiB"), b);
    byte[] body = origin.file("/sliced", 48 * Bytes.MIB);
    origin.script("/tagged", new Resource(body, "max-age=3600").unadvertised());
    byte[] other = Bytes.random(2, body.length);
    for (String target : List.of("/untagged", "/swapped")) {
      origin.script(target, exchange -> exchange.reply(200, body, "Cache-Control: max-age=3600"));
    }
    origin.script("/retagged", new Resource(body, "max-age=3600"));
    Map<String, Download> downloads = new HashMap<>();
    for (String target : List.of("/sliced", "/tagged", "/untagged", "/swapped", "/retagged")) {
      b.get(target);
      downloads.put(target, a.begin(target).read(Bytes.MIB));
    }
    origin.script(
        "/swapped", exchange -> exchange.reply(200, other, "Cache-Control: max-age=3600"));
    origin.script("/retagged", new Resource(other, "max-age=3600"));

    b.command().signal("STOP");
    downloads.get("/tagged").assertServes(body, "peer");
    assertThat(origin.requests("/tagged")).extracting(Exchange::status).containsExactly(200, 206);
    downloads.get("/sliced").assertServes(body, "peer");
    assertThat(origin.bytesSent("/sliced")).isLessThan(2L * body.length);
    downloads.get("/untagged").assertServes(body, "peer");
    assertThatThrownBy(downloads.get("/swapped")::finish).isInstanceOf(IOException.class);
    assertThatThrownBy(downloads.get("/retagged")::finish).isInstanceOf(IOException.class);
  }

  @Test
  void aFillSurvivesItsNodesDeathAndTheNodeReturnsWithItsObjects() throws Exception {
    rig.startSite(a, b);
    byte[] kept = origin.file("/kept", 100_000);
    b.get("/kept");
    byte[] body = Bytes.random(3, Bytes.MIB);
    Resource resource = new Resource(body, "max-age=3600");
    origin.script(
        "/orphan",
        exchange -> {
          exchange.head(200, body.length, resource.fields());
          exchange.send(body, 0, 300_000);
          new Hold().await();
        });
    b.begin("/orphan").read(300_000);
    Download follower = a.begin("/orphan").read(300_000);
    origin.script("/orphan", resource);

    b.kill();
    follower.assertServes(body, "peer");
    assertThat(origin.bytesSent("/orphan")).isEqualTo(body.length);
    a.get("/orphan").assertServes(body, "local");

    b.start();
    eventually(() -> assertThat(a.members()).containsExactly("a", "b"));
    rig.awaitSite(a, b);
    a.get("/kept").assertServes(kept, "peer");
    b.get("/orphan").assertServes(body, "peer");
  }

  @Test
  void aPeerThatWaitsForASlowOriginIsNotTakenForFrozen() throws Exception {
    rig.startSite(a, b);
    origin.script(
        "/slow",
        exchange -> {
          Thread.sleep(5000);
          exchange.reply(200, "at last", "Cache-Control: max-age=3600");
        });
    Download first = b.begin("/slow");
    eventually(() -> assertThat(origin.requests("/slow")).hasSize(1));
    a.get("/slow").assertServes(first.bytes(), "peer");
    assertThat(origin.requests("/slow")).hasSize(1);
  }
}
