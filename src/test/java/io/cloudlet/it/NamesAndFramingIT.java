package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.rig.Bytes;
import io.cloudlet.rig.Download;
import io.cloudlet.rig.Exchange;
import io.cloudlet.rig.FreePorts;
import io.cloudlet.rig.Hold;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.RawConnection;
import io.cloudlet.rig.Resource;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Names mean what their user meant, and odd HTTP is read right. */
class NamesAndFramingIT {
  @RegisterExtension static final Rig rig = Rig.perClass();
  static final Origin origin = rig.origin();
  static final TestNode node = rig.node("a");
  static final String FRESH = "Cache-Control: max-age=3600";

  @BeforeAll
  static void start() throws IOException {
    // Nothing listens on the first addresses of these names.
    Path hosts =
        Files.writeString(
            rig.folder().resolve("hosts"),
            "127.0.0.1 localhost\n127.0.0.2 twin.test\n::1 twin.test\n127.0.0.1 twin.test\n");
    node.variable("JAVA_OPTS", "-Djdk.net.hosts.file=" + hosts)
        .withConfig(
            """
            routes:
              - host: [a.test, b.test]
                origin: %1$s/both
              - prefix: /mirror
                strip-prefix: true
                origin: %1$s/pool
              - prefix: /twin
                origin: http://twin.test:%2$d
            """
                .formatted(origin.url(), origin.port()))
        .start();
  }

  @Test
  void aRequestForAnUnroutedServerIsRefused() throws IOException {
    origin.text("/x", "of the origin");
    String unrouted = "http://127.0.0.1:" + FreePorts.next() + "/x";
    for (String url : List.of(unrouted, "http://elsewhere.test/x")) {
      assertThat(node.raw("GET " + url + " HTTP/1.0\r\n\r\n")).contains(" 403 ", "No route");
      Download refusal = node.call("POST", "/v1/prefetches", "{\"urls\": [\"" + url + "\"]}");
      assertThat(refusal.status()).isEqualTo(400);
      assertThat(refusal.text()).contains("not an origin");
    }
    origin.text("/list.txt", unrouted + "\n");
    String job = node.prefetch("{'catalogue': '/list.txt'}");
    eventually(() -> assertThat(node.json(job).toString()).contains("not an origin"));
    assertThat(origin.requests("/x")).isEmpty();

    for (String server :
        List.of(origin.url(), node.url(), "http://localhost:" + node.port("port"))) {
      assertThat(node.raw("GET " + server + "/x HTTP/1.0\r\n\r\n")).endsWith("of the origin");
    }
    assertThat(origin.requests("/x")).hasSize(1);
  }

  @Test
  void theHostsOfOneRouteShareItsCopies() throws IOException {
    origin.text("/both/file", "shared");
    assertThat(node.raw("GET /file HTTP/1.0\r\nHost: a.test\r\n\r\n")).endsWith("shared");
    assertThat(node.raw("GET http://b.test/file HTTP/1.0\r\n\r\n"))
        .contains("; hit")
        .endsWith("shared");
    node.purge("{'urls': ['http://b.test/file']}");
    assertThat(node.raw("GET /file HTTP/1.0\r\nHost: a.test\r\n\r\n")).contains("detail=origin");
  }

  @Test
  void anOriginIsReachedAtAnyOfItsAddresses() throws IOException {
    byte[] body = origin.file("/twin/file", 100);
    node.get("/twin/file").assertServes(body, "origin");
    assertThat(origin.requests("/twin/file").get(0).header("host"))
        .isEqualTo("twin.test:" + origin.port());
  }

  @ParameterizedTest
  @CsvSource({
    "/lib%7erc.deb, urls, /lib~rc.deb",
    "/g++~1.deb, urls, /g%2B%2b%7E1.deb",
    "/caf%c3%a9?q=%41, urls, /caf\u00e9?q=A",
    "/a/./b/../c, urls, /a/c",
    "/%7Euser/x, prefixes, /~user/",
    "/mirror/1%3a2, urls, /%6dirror/1:2"
  })
  void aPurgeCoversEachEquivalentSpelling(String asked, String kind, String purged)
      throws IOException {
    String atOrigin = asked.replace("/mirror", "/pool");
    origin.text(atOrigin, "old");
    assertThat(node.raw("GET " + asked + " HTTP/1.0\r\n\r\n")).endsWith("old");
    origin.text(atOrigin, "new");
    node.purge("{'" + kind + "': ['" + purged + "']}");
    assertThat(node.raw("GET " + asked + " HTTP/1.0\r\n\r\n")).endsWith("new");
  }

  private static String upload(String path, int length) {
    return "PUT "
        + path
        + " HTTP/1.1\r\nHost: cache\r\nExpect: 100-continue\r\nContent-Length: "
        + length
        + "\r\n\r\n";
  }

  @Test
  void theOriginDecidesWhetherAnUploadIsSent() throws IOException {
    origin.script("/refused", exchange -> exchange.reply(403, "no"));
    try (RawConnection client = new RawConnection(node)) {
      assertThat(client.write(upload("/refused", 30 * Bytes.MIB)).read())
          .startsWith("HTTP/1.1 403")
          .containsIgnoringCase("connection: close");
    }
    assertThat(origin.requests("/refused").get(0).header("expect")).isEqualTo("100-continue");

    for (String answer : List.of("HTTP/1.1 100 Continue\r\n\r\n", "")) {
      origin.script(
          "/taken",
          exchange -> {
            exchange.raw(answer);
            exchange.reply(200, exchange.body());
          });
      try (RawConnection client = new RawConnection(node)) {
        assertThat(client.write(upload("/taken", 4)).read()).startsWith("HTTP/1.1 100");
        assertThat(client.write("body").read())
            .endsWith("body")
            .doesNotContainIgnoringCase("close");
      }
    }
  }

  @Test
  void aFileWhoseTagHasNoQuotesIsSlicedByItsDate() throws IOException {
    byte[] body = Bytes.random(14, 3 * Bytes.MIB);
    origin.script(
        "/unquoted",
        new Resource(body, "max-age=3600", "Last-Modified: Mon, 01 Jan 2024 00:00:00 GMT")
            .tagged("0x8DC"));
    for (int from : new int[] {10, 2_500_000, 1_000_000, 10}) {
      node.range("/unquoted", from, from + 100_000).assertPart(body, from, from + 100_000);
    }
    node.get("/unquoted").assertServes(body, "local");
    assertThat(origin.bytesSent("/unquoted")).isEqualTo(body.length);
  }

  @Test
  void everyHeaderThatPointsIntoARoutePointsAtTheCache() throws IOException {
    String server = origin.url().replace("http:", "HTTP:");
    origin.text(
        "/pool/tags",
        "",
        "Link: <" + server + "/pool/tags?n=2>; rel=next; title=\"</pool/x>\", </p%6fol/a>; rel=up",
        "link: <https://elsewhere.test/pool/b>, <sibling>, <../pool/c#top>",
        "Refresh: 5; URL=" + origin.url().substring("http:".length()) + "/pool/d",
        "Content-Location: /pool/x/../e",
        "Operation-Location: " + server + "/pool");
    Download response = node.get("/mirror/tags");
    assertThat(response.header("Link"))
        .isEqualTo(
            "</mirror/tags?n=2>; rel=next; title=\"</pool/x>\", </mirror/a>; rel=up, "
                + "<https://elsewhere.test/pool/b>, <sibling>, </mirror/c#top>");
    assertThat(Stream.of("Refresh", "Content-Location", "Operation-Location").map(response::header))
        .containsExactly("5; URL=/mirror/d", "/mirror/e", "/mirror");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "POST | 1.1 | gzip | 400",
        "GET | 1.1 | chunked, gzip | 400",
        "POST | 1.1 | chunked, chunked | 400",
        "POST | 1.0 | chunked | 400",
        "POST | 1.1 | gzip, chunked | 501"
      })
  void aBodyWhoseEndIsInDoubtEndsTheConnection(
      String method, String version, String coding, int status) throws IOException {
    String response =
        node.raw(
            "%s /doubt HTTP/%s\r\nHost: cache\r\nConnection: keep-alive\r\nTransfer-Encoding: %s\r\n\r\n"
                    .formatted(method, version, coding)
                + "0\r\n\r\nGET /doubt HTTP/1.1\r\nHost: cache\r\n\r\n");
    assertThat(response).contains(" " + status + " ").containsOnlyOnce("Cache-Status");
    assertThat(origin.requests("/doubt")).isEmpty();
  }

  @ParameterizedTest
  @ValueSource(strings = {"a b/@", "cache/path", "user@cache", "cache:http", "[::1", "a\"b"})
  void aMalformedHostIsRefusedEvenForAHit(String host) throws IOException {
    origin.file("/hit", 10);
    node.get("/hit");
    node.get("/hit");
    try (RawConnection client = new RawConnection(node)) {
      assertThat(client.write("GET /hit HTTP/1.1\r\nHost: " + host + "\r\n\r\n").read())
          .startsWith("HTTP/1.1 400");
    }
  }

  @Test
  void aClientThatHalfClosesGetsItsResponses() throws Exception {
    String large = "x".repeat(3 * Bytes.MIB);
    origin.text("/half/large", large);
    origin.script(
        "/half/slow",
        exchange -> {
          // The delay is the input: the node probes the client meanwhile.
          Thread.sleep(700);
          exchange.reply(200, "late", FRESH);
        });
    for (int round = 0; round < 2; round++) {
      try (RawConnection client = new RawConnection(node)) {
        client
            .write("GET /half/slow HTTP/1.1\r\nHost: cache\r\n\r\n")
            .write("GET /half/large HTTP/1.1\r\nHost: cache\r\n\r\n")
            .shutDownOutput();
        assertThat(client.read()).startsWith("HTTP/1.1 200").endsWith("late");
        assertThat(client.read().endsWith(large)).isTrue();
        assertThat(client.isAtEnd()).isTrue();
      }
    }
  }

  @Test
  void earlyHintsArePassedOn() throws Exception {
    Hold hold = new Hold();
    origin.script(
        "/pool/page",
        exchange -> {
          exchange.raw("HTTP/1.1 103 Early Hints\r\nLink: </pool/style.css>; rel=preload\r\n\r\n");
          hold.await();
          exchange.reply(200, "page", FRESH);
        });
    try (RawConnection client = new RawConnection(node)) {
      assertThat(client.get("/mirror/page"))
          .startsWith("HTTP/1.1 103")
          .contains("</mirror/style.css>");
      hold.release();
      assertThat(client.read()).startsWith("HTTP/1.1 200").endsWith("page").doesNotContain("style");
    }
  }

  @Test
  void aMalformedExpiresIsAlreadyPast() throws IOException {
    origin.script(
        "/expires", exchange -> exchange.reply(200, "x", "Expires: Thu 18 Aug 2050 02:01:18 GMT"));
    node.get("/expires");
    assertThat(node.get("/expires").source()).isEqualTo("origin");
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "HTTP/1.1 200 OK\r\nContent-Length: 2\r\ncontent-length: 2\r\n\r\nok",
        "HTTP/1.1 200 OK\r\nContent-Length: 2, 2\r\n\r\nok",
        "HTTP/1.1 200 OK\nContent-Length: 2\n\nok",
        "HTTP/1.1 200 OK\nTransfer-Encoding: chunked\n\n2\r\nok\r\n0\r\n\r\n"
      })
  void aCarelessResponseIsReadAndItsConnectionRetired(String response) throws IOException {
    String path = "/careless/" + response.length();
    origin.script(path, exchange -> exchange.raw(response));
    for (int i = 0; i < 3; i++) {
      assertThat(node.get(path).text()).isEqualTo("ok");
    }
    assertThat(origin.requests(path)).extracting(Exchange::connection).doesNotHaveDuplicates();
  }
}
