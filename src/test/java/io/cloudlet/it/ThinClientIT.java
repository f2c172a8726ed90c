package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static io.restassured.RestAssured.given;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.cloudlet.rig.Bytes;
import io.cloudlet.rig.Download;
import io.cloudlet.rig.Exchange;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.Resource;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import io.restassured.RestAssured;
import io.restassured.path.json.JsonPath;
import java.io.BufferedReader;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.net.http.HttpRequest;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import java.util.function.Function;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Batches, computed results, the list of nodes and CORS, on a site of two. */
class ThinClientIT {
  @RegisterExtension static final Rig RIG = Rig.perClass();
  static final ObjectMapper JSON = new ObjectMapper();
  static final String AS_JSON = "Content-Type: application/json";
  static final Origin ORIGIN = RIG.origin();
  static final TestNode A = RIG.node("a");
  static final TestNode B = RIG.node("b");

  @BeforeAll
  static void start() throws IOException {
    for (TestNode node : List.of(A, B)) {
      node.flag("cors-origins", "https://App.example:443/")
          .withConfig(
              "routes: [{prefix: /compute, cache-methods: [POST, query], default-ttl: 1h}]");
    }
    B.flag("public-url", "https://b.example");
    RIG.startSite(A, B);
  }

  @AfterEach
  void nothingIsLeftOpen() {
    A.awaitIdle();
    B.awaitIdle();
  }

  private static Download batch(TestNode node, Object request) throws IOException {
    return new Download(
        "POST",
        node.api() + "/v1/batches",
        HttpRequest.BodyPublishers.ofByteArray(JSON.writeValueAsBytes(request)));
  }

  private static List<JsonNode> linesOf(Download batch) throws IOException {
    assertThat(batch.status()).as(batch.text()).isEqualTo(200);
    return JSON.readerFor(JsonNode.class).<JsonNode>readValues(batch.bytes()).readAll().stream()
        .sorted(Comparator.comparingInt(line -> line.get("index").asInt()))
        .toList();
  }

  private static List<String> each(List<JsonNode> lines, String field) {
    return lines.stream().map(line -> line.path(field).asText()).toList();
  }

  private static void echoAt(String target, String... fields) {
    ORIGIN.script(target, exchange -> exchange.reply(200, exchange.body(), fields));
  }

  private static Download post(TestNode node, String target, String body, String... fields)
      throws IOException {
    return node.send("POST", target, body.getBytes(UTF_8), fields);
  }

  @Test
  void eachAnswerHasItsOwnStatusSourceAndBytes() throws IOException {
    ORIGIN.text("/mine", "grüße \"\n");
    byte[] theirs = ORIGIN.file("/theirs", 100_001);
    byte[] sliced = ORIGIN.file("/sliced", 3 * Bytes.MIB + 1);
    byte[] small = ORIGIN.file("/caf%C3%A9", 1000);
    A.get("/mine");
    B.get("/theirs");
    long before = A.stat("/requests/peer");
    List<JsonNode> lines =
        linesOf(
            batch(
                A,
                Map.of(
                    "urls", List.of("/mine", "/theirs", "/sliced", "/café", "/absent", "no path"),
                    "requests",
                        List.of(
                            Map.of("url", "/sliced", "headers", Map.of("Range", "bytes=10-19")),
                            Map.of("url", "/mine", "method", "HEAD"),
                            Map.of(
                                "url",
                                "/mine",
                                "headers",
                                Map.of("If-None-Match", A.get("/mine").header("ETag"))),
                            Map.of("url", "/mine", "method", "POST", "body", "a write")))));
    assertThat(each(lines, "status"))
        .containsExactly("200", "200", "200", "200", "404", "400", "206", "200", "304", "405");
    assertThat(each(lines, "source")).startsWith("local", "peer");
    assertThat(lines.get(3).get("source").asText()).isEqualTo("origin");
    assertThat(lines.get(0).get("text").asText()).isEqualTo("grüße \"\n");
    assertThat(lines.get(0).at("/headers/cache-status").asText()).endsWith("detail=local");
    Bytes.assertSame(lines.get(1).get("base64").binaryValue(), theirs);
    Bytes.assertSame(lines.get(2).get("base64").binaryValue(), sliced);
    Bytes.assertSame(lines.get(3).get("base64").binaryValue(), small);
    Bytes.assertSame(lines.get(6).get("base64").binaryValue(), Arrays.copyOfRange(sliced, 10, 20));
    assertThat(A.stat("/requests/peer")).isEqualTo(before + 1);
  }

  @Test
  void fetchesSideBySideAndSendsWhatIsReady() throws Exception {
    CountDownLatch allAsked = new CountDownLatch(20);
    CountDownLatch firstRead = new CountDownLatch(1);
    List<String> urls = new ArrayList<>();
    for (int i = 0; i < 20; i++) {
      urls.add("/slow/" + i);
      ORIGIN.script(
          "/slow/" + i,
          exchange -> {
            allAsked.countDown();
            allAsked.await();
            firstRead.await();
            exchange.reply(200, "slow");
          });
    }
    ORIGIN.text("/quick", "quick");
    urls.add("/quick");
    BufferedReader lines =
        new BufferedReader(new InputStreamReader(batch(A, Map.of("urls", urls)).stream(), UTF_8));
    assertThat(lines.readLine()).contains("\"index\":20", "quick");
    firstRead.countDown();
    assertThat(lines.lines()).hasSize(20).allMatch(line -> line.contains("slow"));
  }

  @Test
  void aBodyThatBreaksOffSpoilsOnlyItsOwnLine() throws IOException {
    for (int sent : List.of(10, 200_000)) {
      ORIGIN.script(
          "/cut/" + sent,
          exchange -> {
            exchange.head(200, -1);
            exchange.send(new byte[sent], 0, sent);
            exchange.hangUp();
          });
    }
    ORIGIN.text("/whole", "whole");
    List<JsonNode> lines =
        linesOf(batch(A, Map.of("urls", List.of("/cut/10", "/cut/200000", "/whole"))));
    assertThat(lines.get(0).get("status").asInt()).isEqualTo(502);
    assertThat(lines.get(1).toString()).contains("broke off");
    assertThat(lines.get(2).get("text").asText()).isEqualTo("whole");
  }

  @Test
  void aClientThatLeavesFreesAllThatItsBatchHeld() throws IOException {
    ORIGIN.file("/large", 8 * Bytes.MIB);
    Download batch = batch(A, Map.of("urls", Collections.nCopies(100, "/large"))).read(100_000);
    assertThat(A.stat("/openTransfers")).isBetween(2L, 32L);
    batch.leave();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "{} | 1 to 256",
        "[ | not valid JSON",
        "{'urls': [null]} | Request 0: it has no url",
        "{'url': []} | no field 'url'",
        "{'requests': [{'uri': '/'}]} | no field 'requests[0].uri'",
        "{'requests': [{'url': '/', 'method': 'PUT'}]} | one of GET",
        "{'requests': [{'url': '/', 'body': 'x'}]} | POST or QUERY",
        "{'requests': [{'url': '/', 'headers': {'a': 'b\\r\\nc: d'}}]} | does not allow"
      })
  void namesWhatIsWrongWithABatch(String body, String cause) throws IOException {
    Download response = A.call("POST", "/v1/batches", body.replace('\'', '"'));
    assertThat(response.status()).isEqualTo(400);
    assertThat(response.text()).contains(cause);
  }

  @Test
  void refusesABatchPastItsLimits() throws IOException {
    assertThat(batch(A, Map.of("urls", Collections.nCopies(257, "/"))).text()).contains("not 257");
    assertThat(A.api("POST", "/v1/batches", new byte[Bytes.MIB + 1]).status()).isEqualTo(413);
    assertThat(A.call("GET", "/v1/batches", "").status()).isEqualTo(405);
  }

  @Test
  void aResultIsSharedAcrossTheSiteByItsNormalBodyUntilItIsPurged() throws IOException {
    echoAt("/compute/sum");
    byte[] normal = "{\"a\":[1,2.0],\"b\":\"x\"}".getBytes(UTF_8);
    post(A, "/compute/sum", "{ \"b\": \"\\u0078\", \"a\": [1, 2.0] }", AS_JSON)
        .assertServes(normal, "origin");
    post(A, "/compute/sum", "{\"a\":[1,2.0],\"b\":\"x\"}", AS_JSON, "Range: bytes=0-1")
        .assertServes(normal, "local");
    post(B, "/compute/sum", "{\"b\":\"x\",\n\"a\":[1,2.0]}", "Content-Type: Application/JSON")
        .assertServes(normal, "peer");
    assertThat(post(B, "/compute/sum", "{\"a\":[2.0,1],\"b\":\"x\"}", AS_JSON).source())
        .isEqualTo("origin");
    B.send("POST", "/compute/sum", normal, "Content-Type: text/plain")
        .assertServes(normal, "origin");
    B.send("QUERY", "/compute/sum", normal, AS_JSON).assertServes(normal, "origin");
    A.send("QUERY", "/compute/sum", normal, AS_JSON).assertServes(normal, "peer");
    A.get("/compute/sum").assertServes(new byte[0], "origin");
    A.purge("{'urls': ['/compute/sum']}");
    B.send("POST", "/compute/sum", normal, AS_JSON).assertServes(normal, "origin");
  }

  @Test
  void whatMayNotBeSharedAlwaysGoesToTheOrigin() throws IOException {
    echoAt("/elsewhere", "Cache-Control: max-age=60");
    echoAt("/compute/private", "Cache-Control: private");
    echoAt("/compute/large");
    ORIGIN.script("/compute/failing", exchange -> exchange.reply(500, "down"));
    byte[] large = Bytes.random(2, 200_000);
    for (int round = 0; round < 2; round++) {
      for (String target : List.of("/elsewhere", "/compute/private", "/compute/failing")) {
        assertThat(post(A, target, "x").source()).as(target).isEqualTo("origin");
      }
      assertThat(post(A, "/compute/large", "x", "Authorization: Bearer one-user").source())
          .isEqualTo("origin");
      A.send("POST", "/compute/large", large).assertServes(large, "origin");
      new Download(
              "POST",
              A.url() + "/compute/large",
              HttpRequest.BodyPublishers.ofInputStream(() -> new ByteArrayInputStream(large)))
          .assertServes(large, "origin");
    }
  }

  @Test
  void aLargeOrStaleResultIsAskedForWithItsBodyAndNoConditions() throws IOException {
    byte[] result = Bytes.random(3, 2 * Bytes.MIB);
    ORIGIN.script("/compute/render", new Resource(result, "max-age=3600"));
    post(A, "/compute/render", "scene").assertServes(result, "origin");
    post(B, "/compute/render", "scene").assertServes(result, "peer");
    A.purge("{'prefixes': ['/compute/render'], 'soft': true}");
    post(B, "/compute/render", "scene").assertServes(result, "origin");
    for (Exchange request : ORIGIN.requests("/compute/render")) {
      assertThat(
              request.method() + " " + new String(request.body(), UTF_8) + " " + request.status())
          .isEqualTo("POST scene 200");
    }
  }

  @Test
  void onlyTheUnseenSentencesOfABatchReachTheOrigin() throws IOException {
    echoAt("/compute/translate");
    Function<String, Object> asking =
        sentences ->
            Map.of(
                "requests",
                Stream.of(sentences.split(",", -1))
                    .map(
                        sentence ->
                            Map.of(
                                "url",
                                "/compute/translate",
                                "method",
                                "POST",
                                "headers",
                                Map.of("Content-Type", "application/x-www-form-urlencoded"),
                                "body",
                                "q=" + sentence))
                    .toList());
    assertThat(each(linesOf(batch(A, asking.apply("one,a b,one"))), "text"))
        .containsExactly("q=one", "q=a+b", "q=one");
    assertThat(each(linesOf(batch(B, asking.apply("a%20b,two"))), "source"))
        .containsExactly("peer", "origin");
    assertThat(ORIGIN.requests("/compute/translate")).hasSize(3);
  }

  @Test
  void anyoneLearnsWhichNodesToUse() {
    eventually(
        () -> {
          JsonPath list = RestAssured.get(A.api() + "/v1/nodes").jsonPath();
          assertThat(list.getList("nodes.url"))
              .containsExactlyInAnyOrder(A.url(), "https://b.example");
          assertThat(list.getList("nodes.api")).containsExactlyInAnyOrder(A.api(), B.api());
          assertThat(list.getList("nodes.load", Double.class))
              .isSorted()
              .allMatch(load -> load >= 0 && load <= 1);
        });
  }

  @Test
  void onlyTheListedPagesMayRead() throws IOException {
    ORIGIN.text("/page", "page");
    for (String url :
        List.of(
            A.url() + "/page",
            A.api() + "/v1/nodes",
            A.api() + "/v1/batches",
            A.api() + "/v1/vm-states")) {
      given()
          .header("Origin", "https://app.example")
          .header("Access-Control-Request-Method", "POST")
          .header("Access-Control-Request-Headers", "authorization")
          .options(url)
          .then()
          .statusCode(204)
          .header("Access-Control-Allow-Origin", "https://app.example")
          .header("Access-Control-Allow-Headers", "authorization");
      given()
          .header("Origin", "https://app.example")
          .get(url)
          .then()
          .header("Access-Control-Allow-Origin", "https://app.example")
          .header("Vary", "Origin");
      assertThat(
              given()
                  .header("Origin", "https://other.example")
                  .get(url)
                  .header("Access-Control-Allow-Origin"))
          .isNull();
    }
  }
}
