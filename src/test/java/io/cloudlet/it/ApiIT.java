package io.cloudlet.it;

import static io.restassured.RestAssured.given;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.hamcrest.Matchers.contains;
import static org.hamcrest.Matchers.containsString;
import static org.hamcrest.Matchers.equalTo;
import static org.hamcrest.Matchers.hasKey;
import static org.hamcrest.Matchers.startsWith;

import io.cloudlet.rig.Command;
import io.cloudlet.rig.FreePorts;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import io.restassured.path.json.JsonPath;
import io.restassured.specification.RequestSpecification;
import java.io.IOException;
import java.net.ConnectException;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.attribute.PosixFilePermissions;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The API port and {@code cloudlet status}, after a known load. */
class ApiIT {
  @RegisterExtension static final Rig rig = Rig.perClass();
  static TestNode node;
  static String token;

  @BeforeAll
  static void start() throws IOException {
    node =
        rig.node("solo").variable("CLOUDLET_ADMIN_TOKEN", "").flag("download-price", "2").start();
    token = Files.readString(node.dataDir().resolve("admin-token")).strip();
    for (String target : List.of("/docs/c", "/docs/a?q=%22%3Cb%3E", "/docs/b", "/other")) {
      rig.origin().file(target, 1000);
      node.get(target);
    }
    node.get("/other");
  }

  private static RequestSpecification anyone() {
    return given().baseUri(node.api()).urlEncodingEnabled(false);
  }

  private static RequestSpecification operator() {
    return anyone().header("Authorization", "Bearer " + token);
  }

  @Test
  void generatesATokenThatOnlyItsOwnerReads() throws IOException {
    assertThat(
            PosixFilePermissions.toString(
                Files.getPosixFilePermissions(node.dataDir().resolve("admin-token"))))
        .isEqualTo("rw-------");
    assertThat(node.command().output()).doesNotContain(token);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {"/v1/stats", "/v1/objects", "/v1/unknown", "/q/../v1/stats", "/%761/stats"})
  void wantsTheTokenOnEveryRoute(String path) {
    anyone()
        .get(path)
        .then()
        .statusCode(401)
        .contentType("application/problem+json")
        .header("WWW-Authenticate", startsWith("Bearer"))
        .body("status", equalTo(401));
    anyone().header("Authorization", "Bearer " + token + "x").get(path).then().statusCode(401);
  }

  @Test
  void countsRequestsBytesAndCost() {
    operator()
        .get("/v1/stats")
        .then()
        .statusCode(200)
        .body("members", contains("solo"))
        .body("requests", equalTo(Map.of("local", 1, "peer", 0, "origin", 4)))
        .body("bytes", equalTo(Map.of("local", 1000, "peer", 0, "origin", 4000)))
        .body("cost", equalTo(1.6f))
        .body("spent", equalTo(8000f))
        .body("spentWithoutCache", equalTo(10_000f));
  }

  @Test
  void pagesTheInventory() {
    JsonPath first = operator().get("/v1/objects?prefix=/docs/&limit=2").jsonPath();
    assertThat(first.getList("objects.url")).containsExactly("/docs/a?q=%22%3Cb%3E", "/docs/b");
    assertThat(first.<String, Object>getMap("objects[0]"))
        .containsEntry("holders", List.of("solo"))
        .containsEntry("role", "primary")
        .containsEntry("size", 1000)
        .containsKey("age");
    operator()
        .get("/v1/objects?prefix=/docs/&limit=2&cursor=" + first.getString("next"))
        .then()
        .body("objects.url", contains("/docs/c"))
        .body("next", equalTo(null));
  }

  @ParameterizedTest
  @CsvSource({
    "GET,/v1/objects?limit=0,400,limit",
    "GET,/v1/objects?limit=many,400,limit",
    "GET,/v1/objects?limit=1001,400,1000",
    "GET,/v1/objects?cursor=nonsense,400,cursor",
    "GET,/v1/unknown,404,route",
    "DELETE,/v1/stats,405,method"
  })
  void namesWhatIsWrongInAProblemDocument(String method, String target, int status, String cause) {
    operator()
        .request(method, target)
        .then()
        .statusCode(status)
        .contentType("application/problem+json")
        .body("detail", containsString(cause));
  }

  @Test
  void explainsABrokenEscape() throws IOException {
    try (Socket socket = node.connect("api-port")) {
      socket
          .getOutputStream()
          .write(
              "GET /v1/objects?prefix=100% HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n"
                  .getBytes(UTF_8));
      assertThat(new String(socket.getInputStream().readAllBytes(), UTF_8))
          .contains(" 400 ", "application/problem+json");
    }
  }

  @Test
  void answersProbesWithoutAToken() {
    anyone().get("/q/health/ready").then().statusCode(200).body("status", equalTo("UP"));
    anyone().get("/q/health/live").then().statusCode(200);
    anyone()
        .get("/q/metrics")
        .then()
        .body(containsString("cloudlet_bytes_total{source=\"origin\"} 4000.0"));
    anyone()
        .accept("application/json")
        .get("/q/openapi")
        .then()
        .body("paths", hasKey("/v1/stats"))
        .body("paths", hasKey("/v1/objects"));
  }

  @Test
  void opensNoPeerOrClusterPortWithoutASecret() {
    for (String port : List.of("peer-port", "cluster-port")) {
      assertThatThrownBy(() -> node.connect(port)).isInstanceOf(ConnectException.class);
    }
  }

  @Test
  void statusFindsTheTokenInTheDataFolder() throws Exception {
    Command status =
        Command.run(
            rig.folder(),
            Map.of(),
            "status",
            "--api",
            node.api(),
            "--data-dir",
            node.dataDir().toString());
    assertThat(status.exitStatus()).isZero();
    assertThat(status.output())
        .contains("members: solo", "4 objects", "20.0% saved")
        .containsPattern("origin +4 +80.0%");
  }

  @Test
  void statusSaysWhyItCannotAsk() throws Exception {
    Map<String, String> causes =
        Map.of(
            node.api(),
            "refused the token",
            "127.0.0.1:" + FreePorts.next(),
            "cannot connect",
            rig.origin().url(),
            "not a node's API port");
    for (Map.Entry<String, String> cause : causes.entrySet()) {
      Command status =
          Command.run(
              rig.folder(),
              Map.of("CLOUDLET_ADMIN_TOKEN", "wrong"),
              "status",
              "--api",
              cause.getKey());
      assertThat(status.exitStatus()).isEqualTo(1);
      assertThat(status.output()).hasLineCount(1).contains(cause.getValue());
    }
  }
}
