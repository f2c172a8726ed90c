package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.rig.Bytes;
import io.cloudlet.rig.Download;
import io.cloudlet.rig.Exchange;
import io.cloudlet.rig.Hold;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.Resource;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.util.List;
import java.util.Set;
import java.util.TreeSet;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Routes and stale replies on two nodes. */
class RoutesIT {
  @RegisterExtension static final Rig rig = Rig.perClass();
  static final Origin origin = rig.origin();
  static final Origin other = new Origin();
  static final TestNode a = rig.node("a");
  static final TestNode b = rig.node("b");

  @BeforeAll
  static void start() throws IOException {
    String routes =
        """
        routes:
          - host: apps.test
            origin: %1$s
          - prefix: /mirror
            strip-prefix: true
            origin: %1$s/pool
            ignore-query: [utm_*]
          - prefix: /default
            default-ttl: 1h
          - prefix: /override
            override-ttl: 1h
          - prefix: /offline
            stale-if-error: 1d
          - prefix: /releases
            follow-redirects: ["127.0.0.1:%2$d"]
        """
            .formatted(other.url(), other.port());
    rig.startSite(a.withConfig(routes), b.withConfig(routes));
  }

  @AfterAll
  static void stop() throws IOException {
    other.close();
  }

  private static byte[] bytesOf(String text) {
    return text.getBytes(UTF_8);
  }

  @Test
  void hostAndPrefixPickTheOriginAndIgnoredParametersShareACopy() throws IOException {
    origin.script(
        "/page", exchange -> exchange.reply(200, "common", "Cache-Control: max-age=3600"));
    other.script("/page", exchange -> exchange.reply(200, "apps", "Cache-Control: max-age=3600"));
    assertThat(a.get("/page").text()).isEqualTo("common");
    assertThat(a.raw("GET /page HTTP/1.0\r\nHost: APPS.test:80\r\n\r\n")).endsWith("apps");
    assertThat(b.raw("GET /page HTTP/1.0\r\nHost: apps.test\r\n\r\n"))
        .contains("detail=peer")
        .endsWith("apps");

    byte[] body = other.file("/pool/x?v=1&utm_source=a", 100);
    a.get("/mirror/x?v=1&utm_source=a").assertServes(body, "origin");
    b.get("/mirror/x?utm_medium=b&v=1").assertServes(body, "peer");
    assertThat(b.get("/mirror/x?v=2").status()).isEqualTo(404);
    assertThat(a.objects("/mirror").at("/0/url").asText()).isEqualTo("/mirror/x?v=1");
  }

  @ParameterizedTest
  @CsvSource({
    "/default/silent, X: y, peer",
    "/default/stated, Cache-Control: max-age=0, origin",
    "/override/stated, Cache-Control: no-cache, peer",
    "/override/private, Cache-Control: private, origin",
    "/override/cookie, Set-Cookie: a=1, origin",
    "/unrouted, X: y, origin"
  })
  void aRoutesLifetimeAppliesButSharesNothingPrivate(String target, String field, String second)
      throws IOException {
    origin.script(target, exchange -> exchange.reply(200, "body", field));
    a.get(target).assertServes(bytesOf("body"), "origin");
    b.get(target).assertServes(bytesOf("body"), second);
  }

  @Test
  void spellingsOfAcceptEncodingCostOneFetch() throws IOException {
    origin.script(
        "/coded",
        exchange ->
            exchange.reply(
                200,
                "for " + exchange.header("accept-encoding"),
                "Cache-Control: max-age=3600",
                "Vary: Accept-Encoding"));
    assertThat(a.get("/coded", "Accept-Encoding: gzip, deflate, br").text()).isEqualTo("for gzip");
    a.get("/coded", "Accept-Encoding: GZIP").assertServes(bytesOf("for gzip"), "local");
    b.get("/coded", "Accept-Encoding: deflate;q=1.0,gzip;q=0.5")
        .assertServes(bytesOf("for gzip"), "peer");
    assertThat(origin.requests("/coded")).hasSize(1);
    assertThat(b.get("/coded", "Accept-Encoding: gzip;q=0").text()).isEqualTo("for identity");
  }

  // An Age makes a response stale on arrival, so that no test waits for a clock.
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "/h11 | max-age=1, stale-if-error=3600 | 200",
        "/offline/a | max-age=1 | 200",
        "/h11/over | max-age=1, stale-if-error=5 | 502",
        "/h11/none | max-age=1 | 502",
        "/offline/strict | max-age=1, must-revalidate | 502"
      })
  void aStaleCopyStandsInForAFailingOriginOnEveryNode(String target, String directives, int status)
      throws IOException {
    origin.script(
        target,
        exchange -> exchange.reply(200, "stale", "Cache-Control: " + directives, "Age: 30"));
    a.get(target);
    for (Origin.Script failure :
        List.<Origin.Script>of(exchange -> exchange.reply(502, "down"), Exchange::hangUp)) {
      origin.script(target, failure);
      for (TestNode node : List.of(b, a, b, a)) {
        Download response = node.get(target);
        assertThat(response.status()).as(response.header("Cache-Status")).isEqualTo(status);
        assertThat(response.text().equals("stale")).isEqualTo(status == 200);
      }
    }
    origin.script(target, exchange -> exchange.reply(200, "back"));
    assertThat(b.get(target).text()).isEqualTo("back");
  }

  @Test
  void aStaleCopyServesWhileOneRevalidationRuns() throws IOException {
    origin.script(
        "/swr",
        exchange ->
            exchange.reply(
                200, "old", "Cache-Control: max-age=1, stale-while-revalidate=3600", "Age: 30"));
    a.get("/swr");
    Hold hold = new Hold();
    origin.script(
        "/swr",
        exchange -> {
          hold.await();
          exchange.reply(200, "new", "Cache-Control: max-age=3600");
        });
    for (int i = 0; i < 5; i++) {
      a.get("/swr").assertServes(bytesOf("old"), "local");
    }
    hold.release();
    eventually(() -> assertThat(a.get("/swr").text()).isEqualTo("new"));
    assertThat(origin.requests("/swr")).hasSize(2);
  }

  @Test
  void ageKeepsGrowingFromNodeToNodeUntilARevalidation() throws IOException {
    origin.script("/aged", new Resource(bytesOf("body"), "max-age=60", "Age: 55"));
    a.get("/aged");
    assertThat(Integer.parseInt(b.get("/aged").header("Age"))).isGreaterThanOrEqualTo(55);
    Set<Integer> ages = new TreeSet<>();
    eventually(
        () -> {
          ages.add(Integer.parseInt(b.get("/aged").header("Age")));
          assertThat(origin.requests("/aged"))
              .extracting(Exchange::status)
              .containsExactly(200, 304);
        });
    assertThat(ages).allMatch(age -> age >= 55 && age <= 60).anyMatch(age -> age > 55);
  }

  @Test
  void anExpiredSignatureIsRenewedAndTheBodyFetchedOnce() throws IOException {
    byte[] body = Bytes.random(13, 4 * Bytes.MIB);
    for (int signature = 0; signature < 3; signature++) {
      String signed = "/blob?signature=" + signature;
      other.script(
          "/blob?signature=" + (signature - 1), exchange -> exchange.reply(403, "expired"));
      other.script(signed, new Resource(body, "max-age=3600"));
      origin.script(
          "/releases/app",
          exchange -> exchange.reply(302, "", "Location: " + other.url() + signed));
      int end = (signature + 1) * Bytes.MIB;
      a.begin("/releases/app", "Range: bytes=0-" + end, "Cookie: mine").assertPart(body, 0, end);
    }
    b.get("/releases/app").assertServes(body, "peer");
    List<Exchange> seen =
        other.requests().stream()
            .filter(exchange -> exchange.target().startsWith("/blob"))
            .toList();
    assertThat(seen.stream().mapToLong(Exchange::bodyBytesSent).sum()).isEqualTo(body.length);
    assertThat(seen).allMatch(exchange -> exchange.header("cookie") == null);
  }

  @Test
  void aRedirectToAnUnlistedHostGoesToTheClientAndALoopEnds() throws IOException {
    try (Origin unlisted = new Origin()) {
      origin.script(
          "/releases/away",
          exchange -> exchange.reply(302, "", "Location: " + unlisted.url() + "/x"));
      assertThat(a.get("/releases/away").header("Location")).isEqualTo(unlisted.url() + "/x");
      assertThat(unlisted.requests()).isEmpty();
    }
    Origin.Script loop = exchange -> exchange.reply(307, "", "Location: " + other.url() + "/loop");
    origin.script("/releases/loop", loop);
    other.script("/loop", loop);
    assertThat(a.get("/releases/loop").text()).contains("redirected more than 5 times");
  }

  @Test
  void aWriteDropsWhatItsResponseNamesAcrossTheSite() throws IOException {
    byte[] body = origin.file("/list", 100);
    a.get("/list");
    origin.script("/add", exchange -> exchange.reply(201, "", "Content-Location: /list"));
    b.send("POST", "/add", new byte[1]);
    a.get("/list").assertServes(body, "origin");
  }

  @Test
  void headAndOnlyIfCachedUseTheSiteButNotTheOrigin() throws IOException {
    byte[] body = origin.file("/site-only", 100);
    assertThat(a.get("/site-only", "Cache-Control: only-if-cached").status()).isEqualTo(504);
    a.get("/site-only");
    assertThat(b.send("HEAD", "/site-only", new byte[0]).source()).isEqualTo("peer");
    b.get("/site-only", "Cache-Control: only-if-cached").assertServes(body, "peer");
    assertThat(origin.requests("/site-only")).hasSize(1);
  }
}
