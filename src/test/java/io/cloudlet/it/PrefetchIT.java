package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import io.cloudlet.rig.Bytes;
import io.cloudlet.rig.Command;
import io.cloudlet.rig.Download;
import io.cloudlet.rig.Hold;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.Registry;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.util.ArrayList;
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
  static final Registry REGISTRY = new Registry(ORIGIN, ORIGIN);

  @BeforeAll
  static void start() throws Exception {
    for (TestNode node : List.of(A, B)) {
      node.withConfig(
          """
          routes:
            - {preset: oci, origin: "%1$s", other-registries: []}
            - {preset: oci, host: private.test, origin: "%1$s"}
          """
              .formatted(ORIGIN.url()));
    }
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

  /** Adds an image for two platforms as {@code :1}, and returns what a pull for arm64 asks for. */
  private static List<String> addImage(String repository) {
    List<String> paths = new ArrayList<>();
    List<String> entries = new ArrayList<>();
    for (String architecture : List.of("s390x", "arm64")) {
      paths.clear();
      List<String> blobs = new ArrayList<>();
      for (String part : List.of("config", "layer")) {
        byte[] bytes = (repository + architecture + part).getBytes(UTF_8);
        blobs.add(Registry.digestOf(bytes));
        REGISTRY.blob(repository, Registry.digestOf(bytes), bytes);
        paths.add("blobs/" + Registry.digestOf(bytes));
      }
      String manifest =
          "{'config':{'digest':'%s'},'layers':[{'digest':'%s'}]}"
              .formatted(blobs.get(0), blobs.get(1));
      String digest = REGISTRY.tag(repository, architecture, manifest.replace('\'', '"'));
      paths.add("manifests/" + digest);
      entries.add(
          "{'digest':'%s','platform':{'os':'linux','architecture':'%s'}}"
              .formatted(digest, architecture));
    }
    String index = ("{'manifests':" + entries + "}").replace('\'', '"');
    paths.addAll(List.of("manifests/1", "manifests/" + REGISTRY.tag(repository, "1", index)));
    return paths.stream().map(path -> "/v2/" + repository + "/" + path).toList();
  }

  @Test
  void aPrefetchedImageIsPulledFromEitherNodeWithTheRegistryDown() throws Exception {
    List<String> pulls = new ArrayList<>(addImage("library/base"));
    pulls.addAll(addImage("bare"));
    addImage("team/app").forEach(path -> pulls.add(path + "?ns=private.test"));
    Command fetch =
        A.cli(
            "prefetch",
            "--image=base:1,bare:1",
            "--image=private.test/team/app:1",
            "--platform=linux/arm64",
            "--copies=2");
    assertThat(fetch.exitStatus()).as(fetch.output()).isZero();
    assertThat(fetch.output()).contains("done: 15 of 15 URLs");

    pulls.forEach(pull -> ORIGIN.script(pull.split("\\?", 2)[0], exchange -> exchange.hangUp()));
    for (TestNode node : List.of(A, B)) {
      for (String pull : pulls) {
        assertThat(node.get(pull).status()).as(pull).isEqualTo(200);
      }
    }
  }

  @Test
  void anImageThatCannotBeListedStartsNoJob() throws Exception {
    addImage("team/other");
    assertRefused(
        "{'images': ['team/other:1'], 'platforms': ['linux/arm']}",
        400,
        "it has linux/s390x, linux/arm64");
    assertRefused("{'images': ['team/other:2']}", 502, "404");
    assertRefused("{'images': ['unrouted.test/app']}", 400, "no route leads to the registry");
    assertRefused("{'images': [null]}", 400, "images must be");
    assertRefused("{'urls': ['/a'], 'platforms': ['all']}", 400, "needs images");
  }

  private static void assertRefused(String json, int status, String cause) throws IOException {
    Download refusal = A.call("POST", "/v1/prefetches", json.replace('\'', '"')).finish();
    assertThat(refusal.text()).contains(cause);
    assertThat(refusal.status()).isEqualTo(status);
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
