package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import io.cloudlet.rig.Bytes;
import io.cloudlet.rig.Command;
import io.cloudlet.rig.Download;
import io.cloudlet.rig.Hold;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * Prefetch jobs in a site of two small nodes. The second runs a policy that knows nothing of
 * demand.
 */
class PrefetchIT {
  @RegisterExtension static final Rig RIG = Rig.perClass();
  static final Origin ORIGIN = RIG.origin();
  static final TestNode A = RIG.node("a").flag("disk", "16MiB");
  static final TestNode B = RIG.node("b").flag("disk", "16MiB").flag("policy", "lru");

  @BeforeAll
  static void start() throws Exception {
    RIG.startSite(A, B);
  }

  @AfterEach
  void liftPins() throws IOException {
    for (JsonNode job : A.json("/v1/prefetches").get("jobs")) {
      A.call("DELETE", "/v1/prefetches/" + job.get("id").asText(), "").finish();
    }
  }

  @Test
  void afterAPrefetchNoClientCostsTheOriginAByte() throws Exception {
    byte[] large = ORIGIN.file("/large", 3 * Bytes.MIB + 5);
    ORIGIN.text("/varying", "text", "Vary: Accept-Encoding");
    JsonNode job = A.awaitJob(A.prefetch("{'urls': ['/large', '/varying'], 'copies': 2}"), "done");
    assertThat(job.get("done").asInt()).isEqualTo(2);
    assertThat(job.get("bytes").asInt()).isEqualTo(large.length + 8);
    assertThat(ORIGIN.bytesSent("/large")).isEqualTo(large.length);

    int requests = ORIGIN.requests().size();
    for (TestNode node : List.of(A, B)) {
      node.get("/large").assertServes(large, "local");
      assertThat(
              node.get("/varying").source()
                  + node.get("/varying", "Accept-Encoding: br, gzip").source())
          .isEqualTo("locallocal");
    }
    assertThat(ORIGIN.requests()).hasSize(requests);
  }

  @Test
  void aPinOutlastsAnyDemandUntilItIsLiftedOrEnds() throws Exception {
    byte[] pinned = ORIGIN.file("/pinned", 2 * Bytes.MIB);
    ORIGIN.file("/brief", Bytes.MIB);
    A.awaitJob(A.prefetch("{'urls': ['/pinned'], 'copies': 2, 'pinSeconds': 3600}"), "done");
    A.awaitJob(A.prefetch("{'urls': ['/brief'], 'copies': 2, 'pinSeconds': 1}"), "done");
    eventually(() -> assertThat(B.objects("/brief").at("/0/pinned").asInt()).isZero());
    for (TestNode node : List.of(A, B)) {
      for (int i = 0; i < 40; i++) {
        ORIGIN.file("/flood/" + node.name() + i, Bytes.MIB / 2);
        for (int repeat = 0; repeat < 3; repeat++) {
          node.get("/flood/" + node.name() + i);
        }
      }
      assertThat(node.objects("/pinned").at("/0/held").asInt()).isEqualTo(pinned.length);
      assertThat(node.objects("/pinned").at("/0/pinned").asInt()).isBetween(3000, 3600);
    }
    assertThat(B.objects("/brief")).isEmpty();
    liftPins();
    assertThat(B.objects("/pinned").at("/0/pinned").asInt()).isZero();
  }

  @Test
  void theCommandListsACatalogueAndNamesWhatItCannotHold() throws Exception {
    ORIGIN.text(
        "/index.xml",
        "<sitemapindex><sitemap><loc>https://www.example.org/map.xml</loc></sitemap></sitemapindex>");
    ORIGIN.text(
        "/map.xml",
        Stream.of("fine", "absent", "private", "huge")
            .map(name -> "<url><loc>https://www.example.org/" + name + "</loc></url>")
            .collect(Collectors.joining("", "<urlset>", "</urlset>")));
    ORIGIN.text("/fine", "fine");
    ORIGIN.script("/private", exchange -> exchange.reply(200, "mine", "Cache-Control: private"));
    ORIGIN.file("/huge", 13 * Bytes.MIB);

    Command list = A.cli("prefetch", "--catalogue", "/index.xml", "--list");
    assertThat(list.exitStatus()).isZero();
    assertThat(list.output().lines()).hasSize(4).contains("https://www.example.org/fine");
    Command fetch = A.cli("prefetch", "--catalogue", "/index.xml", "--pin", "1h");
    assertThat(fetch.exitStatus()).isEqualTo(1);
    assertThat(fetch.output())
        .contains(
            "failed: 1 of 4 URLs",
            "/absent: The origin answered with the status 404.",
            "/private: The origin's reply may not be cached.",
            "/huge: There is no room for it.");
    assertThat(A.call("POST", "/v1/prefetches", "{\"urls\": [\"/fine\"], \"copies\": 0}").text())
        .contains("copies must be from 1 to 32");
  }

  @Test
  void aJobWaitsWhileAPeersClientDownloadsAndCanBeCancelled() throws Exception {
    Hold hold = new Hold();
    AtomicBoolean downloading = new AtomicBoolean(true);
    ORIGIN.script(
        "/stream",
        exchange -> {
          exchange.head(200, -1, "Cache-Control: no-store");
          for (; downloading.get(); Thread.sleep(20)) {
            exchange.send(new byte[10], 0, 10);
          }
          exchange.endChunks();
        });
    List<String> targets = IntStream.range(0, 50).mapToObj(i -> "/polite/" + i).toList();
    targets.forEach(
        target ->
            ORIGIN.script(
                target,
                exchange -> {
                  hold.await();
                  exchange.reply(200, "", "Cache-Control: max-age=3600");
                }));
    String job = A.prefetch("{'urls': ['" + String.join("', '", targets) + "']}");
    eventually(() -> assertThat(ORIGIN.requests("/polite/1")).hasSize(1));
    // The stream is the clock: the first steps take 150 of its chunks, and earn a pause of 3000.
    Download client = B.begin("/stream").read(1500);
    hold.release();
    eventually(() -> assertThat(A.json(job).get("done").asInt()).isGreaterThanOrEqualTo(2));
    client.read(1500);
    assertThat(A.json(job).get("done").asInt()).isLessThan(10);

    assertThat(A.call("DELETE", job, "").text()).contains("\"state\":\"cancelled\"");
    downloading.set(false);
    client.finish();
    A.awaitJob(A.prefetch("{'urls': ['/polite/0']}"), "done");
    assertThat(ORIGIN.requests("/polite/49")).isEmpty();
  }

  @Test
  void jobsAndPinsOutlastACrash() throws Exception {
    TestNode alone = RIG.node("alone").start();
    ORIGIN.text("/before", "before");
    alone.awaitJob(alone.prefetch("{'urls': ['/before'], 'pinSeconds': 3600}"), "done");
    eventually(() -> assertThat(alone.dataDir().resolve("pins.json")).exists());
    ORIGIN.script("/during", exchange -> new Hold().await());
    String job = alone.prefetch("{'urls': ['/during']}");
    alone.kill();
    ORIGIN.text("/during", "during");

    alone.start().awaitJob(job, "done");
    assertThat(alone.get("/during").source()).isEqualTo("local");
    assertThat(alone.objects("/before").at("/0/pinned").asInt()).isPositive();
    alone.kill();
  }
}
