package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static io.restassured.RestAssured.given;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.hamcrest.Matchers.startsWith;

import io.cloudlet.rig.Bytes;
import io.cloudlet.rig.Command;
import io.cloudlet.rig.Download;
import io.cloudlet.rig.Exchange;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.Provider;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import io.cloudlet.security.token.TokenClaims;
import io.restassured.specification.RequestSpecification;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Base64;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.ToIntFunction;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestFactory;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Who may call what. */
class EntitlementIT {
  @RegisterExtension static final Rig RIG = Rig.perClass();
  static final Origin ORIGIN = RIG.origin();
  static final Provider PROVIDER = new Provider();
  static final TestNode A = RIG.node("a");
  static final String ALICE =
      PROVIDER.token(
          new TokenClaims("alice", false, List.of("/paid/alice"), 0, Provider.tomorrow()));
  static final String BOB =
      PROVIDER.token(
          new TokenClaims(
              "bob", false, List.of("/paid/bob", "vip.example/"), 0, Provider.tomorrow()));
  static final String EXPIRED =
      PROVIDER.token(new TokenClaims("alice", true, List.of("/"), 0, 1000));
  static final String FORGED =
      new Provider().token(new TokenClaims("alice", true, List.of("/"), 0, Provider.tomorrow()));
  static final List<String> REFUSED = List.of("", EXPIRED, FORGED);

  @BeforeAll
  static void start() throws IOException {
    A.flag("token-keys", PROVIDER.publicKeys(RIG.folder()))
        .flag("access-log", RIG.folder().resolve("access.log").toString())
        .withConfig(
            """
            routes:
              - {prefix: /paid, require-token: true, cache-methods: [POST], default-ttl: 1h}
              - {prefix: /paid/trailers}
              - {host: vip.example, origin: "%s/vip", require-token: true}
            """
                .formatted(ORIGIN.url()))
        .start();
    ORIGIN.text("/paid/alice/film", "secret");
    ORIGIN.text("/paid/bob/film", "secret");
  }

  private static RequestSpecification as(String token, String base) {
    RequestSpecification request = given().baseUri(base).urlEncodingEnabled(false);
    return token.isEmpty() ? request : request.header("Authorization", "Bearer " + token);
  }

  private static int inABatch(String token, String target) {
    return as(token, A.api())
        .body(Map.of("urls", List.of(target)))
        .contentType("application/json")
        .post("/v1/batches")
        .then()
        .statusCode(200)
        .extract()
        .jsonPath()
        .getInt("status");
  }

  /** Every operation that the node publishes, so that a new one cannot be forgotten. */
  @TestFactory
  Stream<DynamicTest> everyRouteOfTheApiAgainstEveryToken() {
    Map<String, Map<String, Object>> paths =
        as("", A.api()).accept("application/json").get("/q/openapi").jsonPath().getMap("paths");
    assertThat(paths)
        .containsKeys(
            "/v1/batches",
            "/v1/nodes",
            "/v1/receipts",
            "/v1/vm-states/{name}",
            "/v1/vm-handoffs",
            "/v1/stats");
    return paths.entrySet().stream()
        .flatMap(
            path ->
                path.getValue().keySet().stream()
                    .filter(key -> !key.equals("parameters"))
                    .map(
                        method ->
                            DynamicTest.dynamicTest(
                                method + " " + path.getKey(),
                                () -> check(method.toUpperCase(Locale.ROOT), path.getKey()))));
  }

  private static void check(String method, String path) throws IOException {
    A.putState("disk?owner=alice", new byte[] {1});
    String upload =
        as(ALICE, A.api()).post("/v1/vm-states/disk/uploads").jsonPath().getString("id");
    String target = path.replace("{name}", "disk").replace("{id}", upload) + "?owner=alice";
    String body =
        Map.of(
                "/v1/batches",
                "{'urls': ['/']}",
                "/v1/vm-handoffs",
                "{'name': 'disk', 'owner': 'alice'}")
            .getOrDefault(path, "");
    List<String> opened = new ArrayList<>(List.of("/v1/vm-uploads/" + upload));
    ToIntFunction<String> status =
        token -> {
          io.restassured.response.Response response =
              as(token, A.api()).body(body.replace('\'', '"')).request(method, target);
          Stream.ofNullable(response.header("Location")).forEach(opened::add);
          return response.statusCode();
        };
    boolean open = List.of("/v1/batches", "/v1/nodes", "/proxy.pac").contains(path);
    REFUSED.forEach(token -> assertThat(status.applyAsInt(token)).isEqualTo(open ? 200 : 401));
    assertThat(status.applyAsInt(BOB))
        .isEqualTo(
            open
                ? 200
                : path.startsWith("/v1/vm-uploads/")
                    ? 410
                    : path.startsWith("/v1/vm-handoffs/")
                        ? 404
                        : path.startsWith("/v1/vm-") ? 403 : 401);
    assertThat(status.applyAsInt(TestNode.TOKEN)).isNotIn(401, 403, 405).isLessThan(500);
    if (path.matches("/v1/vm-(states|uploads|handoffs).*")) {
      assertThat(status.applyAsInt(ALICE)).isNotIn(401, 403, 405).isLessThan(500);
    }
    opened.forEach(location -> as(TestNode.TOKEN, A.api()).delete(location));
  }

  @ParameterizedTest
  @ValueSource(strings = {"GET", "HEAD", "POST", "DELETE", "PURGE"})
  void theContentPortChecksEveryRequestHitsIncluded(String method) {
    String film = "/paid/alice/film";
    for (int round = 0; round < 3; round++) {
      as(ALICE, A.url())
          .request(method, film)
          .then()
          .statusCode(method.equals("PURGE") ? 401 : 200);
    }
    int asked = ORIGIN.requests().size();
    REFUSED.forEach(
        token ->
            as(token, A.url())
                .request(method, film)
                .then()
                .statusCode(401)
                .header("WWW-Authenticate", startsWith("Bearer")));
    as(BOB, A.url()).request(method, film).then().statusCode(method.equals("PURGE") ? 401 : 403);
    assertThat(ORIGIN.requests()).hasSize(asked);
    as(TestNode.TOKEN, A.url()).request(method, film).then().statusCode(200);
  }

  @Test
  void aBatchChecksEachOfItsRequests() {
    REFUSED.forEach(token -> assertThat(inABatch(token, "/paid/alice/film")).isEqualTo(401));
    assertThat(inABatch(BOB, "/paid/alice/film")).isEqualTo(403);
    assertThat(inABatch(ALICE, "/paid/alice/film")).isEqualTo(200);
    assertThat(inABatch(TestNode.TOKEN, "/paid/alice/film")).isEqualTo(200);
    assertThat(inABatch(BOB, "/paid/alice/film?cloudlet-token=" + ALICE)).isEqualTo(200);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "/paid/bob/film",
        "/paid/alice2/film",
        "/paid/alice/../bob/film",
        "/paid/alice/%2e%2E/bob/film",
        "/paid/alice/.%2e/bob/film",
        "/paid/alice/..%2fbob/film",
        "/paid/alice%2f..%2fbob/film",
        "/paid/alice/%252e%252e/bob/film",
        "/paid/alice/..;/bob/film",
        "/paid/alice/..\\bob/film",
        "/paid/alice/..%5cbob/film",
        "/paid/alice/..%20/bob/film",
        "/paid/alice/..%00/bob/film",
        "/paid/trailers/../bob/film",
        "/%70aid/bob/film",
        "/%2570aid/bob/film",
        "//paid/bob/film",
        "/./paid/bob/film",
        "/%2e/paid/bob/film",
        "/x/../paid/bob/film",
        "/PAID/bob/film",
        "/paid%2fbob/film",
        "/paid;x/bob/film",
        "/paid./bob/film",
        "/paid\\bob/film",
        "http://other.example/paid/bob/film",
        "/vip/film",
        "http://vip.example/film"
      })
  void noSpellingLeadsOutOfAScopeOrAroundARoute(String target) throws IOException {
    int asked = ORIGIN.requests().size();
    for (String field : List.of("", "Authorization: Bearer " + ALICE + "\r\n")) {
      assertThat(
              A.raw(
                  "GET "
                      + target
                      + " HTTP/1.1\r\nHost: x\r\nConnection: close\r\n"
                      + field
                      + "\r\n"))
          .containsPattern("^HTTP/1.1 40[013] ");
    }
    assertThat(inABatch(ALICE, target)).isIn(400, 401, 403);
    assertThat(ORIGIN.requests()).hasSize(asked);
  }

  @Test
  void honestSpellingsAndOpenRoutesWork() {
    Stream.of("/paid/%61lice/a..b", "/paid/trailers/1", "/paidup", "/vip/film")
        .forEach(target -> ORIGIN.text(target, "text"));
    as(ALICE, A.url()).get("/paid/%61lice/a..b").then().statusCode(200);
    as("", A.url()).get("/paid/trailers/1").then().statusCode(200);
    as("", A.url()).get("/paidup").then().statusCode(200);
    as(BOB, A.url()).header("Host", "VIP.example:80").get("/film").then().statusCode(200);
  }

  @Test
  void oneCopyServesAllAndNoTokenReachesAKeyALogOrTheOrigin() throws Exception {
    ORIGIN.text("/paid/shared?a=1&b=2", "film");
    List<String> tokens =
        Stream.generate(() -> PROVIDER.tokenFor("/paid/shared")).limit(4).toList();
    String basic = Base64.getEncoder().encodeToString(("any:" + tokens.get(3)).getBytes(UTF_8));
    List<Download> replies =
        List.of(
            A.get(
                "/paid/shared?a=1&cloudlet-token=" + tokens.get(0) + "&b=2",
                "Referer: http://x/page?cloudlet-token=" + tokens.get(0)),
            A.get("/paid/shared?a=1&b=2", "Authorization: Bearer " + tokens.get(1)),
            A.get("/paid/shared?a=1&b=2", "Cloudlet-Token: " + tokens.get(2)),
            A.get("/paid/shared?a=1&b=2", "Authorization: Basic " + basic));
    assertThat(replies)
        .extracting(Download::source)
        .containsExactly("origin", "local", "local", "local");
    assertThat(replies).allMatch(response -> response.header("Cache-Control").endsWith("private"));
    Exchange fetch = ORIGIN.requests("/paid/shared?a=1&b=2").get(0);
    assertThat(fetch.header("referer")).isEqualTo("http://x/page");
    assertThat(A.objects("/paid/shared").findValuesAsText("url"))
        .containsExactly("/paid/shared?a=1&b=2");
    assertThat(ORIGIN.requests())
        .allMatch(
            request ->
                request.header("authorization") == null
                    && request.header("cloudlet-token") == null);
    Path log = RIG.folder().resolve("access.log");
    eventually(() -> assertThat(log).content().contains("/paid/shared?a=1&cloudlet-token=-&b=2"));
    assertThat(Files.readString(log) + A.command().output()).doesNotContain("eyJ");
  }

  @Test
  void aBodySurvivesTheCheckOfANewToken() throws IOException {
    ORIGIN.script("/paid/echo", exchange -> exchange.reply(200, exchange.body()));
    byte[] body = Bytes.random(1, 300_000);
    A.send("PUT", "/paid/echo", body, "Cloudlet-Token: " + PROVIDER.tokenFor("/paid/*"))
        .assertServes(body, "origin");
  }

  @Test
  void theCommandSignsAUrlThatOpensJustItsPath() throws Exception {
    ORIGIN.text("/paid/caf%C3%A9?v=1", "text");
    Command issue =
        A.cli(
            "token",
            "issue",
            "--key",
            PROVIDER.privateKey(RIG.folder()),
            "--url",
            A.url() + "/paid/caf%C3%A9?v=1");
    assertThat(issue.exitStatus()).as(issue.output()).isZero();
    String target = issue.output().strip().substring(A.url().length());
    assertThat(A.get(target).text()).isEqualTo("text");
    assertThat(A.get(target.replace("caf%C3%A9", "bob/film")).status()).isEqualTo(403);
  }
}
