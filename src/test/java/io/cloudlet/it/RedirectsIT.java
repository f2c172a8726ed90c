package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.rig.Bytes;
import io.cloudlet.rig.Download;
import io.cloudlet.rig.Exchange;
import io.cloudlet.rig.Hold;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.RawConnection;
import io.cloudlet.rig.Resource;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Who gets what lies behind a followed redirect, and for how long. */
class RedirectsIT {
  @RegisterExtension static final Rig rig = Rig.perClass();
  static final Origin origin = rig.origin();
  static final Origin cdn = new Origin();
  static final TestNode a = rig.node("a");
  static final TestNode b = rig.node("b");
  static final String PUBLIC = "public, max-age=3600";
  static final String OLD_DATE = "Last-Modified: Mon, 01 Jan 2024 00:00:00 GMT";
  static final String ROUTES =
      """
      routes:
        - follow-redirects: ["127.0.0.1:%1$d"]
          stale-if-error: 1d
        - prefix: /ruled
          follow-redirects: ["127.0.0.1:%1$d"]
          override-ttl: 1h
      """
          .formatted(cdn.port());

  private final AtomicInteger signatures = new AtomicInteger();

  @BeforeAll
  static void start() throws IOException {
    rig.startSite(a.withConfig(ROUTES), b.withConfig(ROUTES));
  }

  @AfterAll
  static void stop() throws IOException {
    cdn.close();
  }

  private static void redirect(String from, String to, String... headers) {
    origin.script(from, exchange -> redirect(exchange, to, headers));
  }

  private static void redirect(Exchange exchange, String to, String... headers) throws IOException {
    exchange.reply(
        302,
        "",
        Stream.concat(Stream.of("Location: " + cdn.url() + to), Stream.of(headers))
            .toArray(String[]::new));
  }

  /** Redirects only a request with this header line, to a URL with a new signature each time. */
  private void guard(String path, String credential, String cacheControl) {
    String[] header = credential.split(": ", 2);
    origin.script(
        path,
        exchange -> {
          if (header[1].equals(exchange.header(header[0]))) {
            redirect(
                exchange,
                path + "?Expires=1&Signature=" + signatures.incrementAndGet(),
                "Cache-Control: " + cacheControl);
          } else {
            exchange.reply(401, "who are you?");
          }
        });
  }

  @ParameterizedTest
  @CsvSource({
    "/guarded/1, Authorization: Bearer good, no-store, 100",
    "/guarded/2, Authorization: Bearer good, max-age=600, 3000000",
    "/guarded/3, Cookie: user=good, max-age=600, 100",
    "/guarded/4, Cookie: user=good, private, 3000000",
    "/guarded/5, X-Api-Key: good, no-transform, 100",
    "/ruled/guarded, Cookie: user=good, no-transform, 100"
  })
  void aStrangerIsRefusedAndTheFileStillCrossesTheLinkOnce(
      String path, String credential, String cacheControl, int length) throws IOException {
    byte[] body = Bytes.random(length, length);
    cdn.script(path + "?*", new Resource(body, PUBLIC + ", stale-while-revalidate=600"));
    guard(path, credential, cacheControl);
    Download first = a.get(path, credential);
    first.assertServes(body, "origin");
    assertThat(first.header("Cache-Control")).isIn("no-store", "private, no-cache");
    for (TestNode node : List.of(a, b, a, b)) {
      assertThat(node.get(path).status()).isEqualTo(401);
      assertThat(node.get(path, credential + "-not").status()).isEqualTo(401);
      assertThat(node.get(path, "Range: bytes=0-9", "Cache-Control: max-stale").status())
          .isEqualTo(401);
      assertThat(node.send("HEAD", path, new byte[0]).status()).isEqualTo(401);
      assertThat(node.get(path, "Cache-Control: only-if-cached").status()).isEqualTo(504);
      node.get(path, credential).assertServes(body, "local", "peer");
      assertThat(node.send("HEAD", path, new byte[0], credential).header("Content-Length"))
          .isEqualTo("" + length);
    }
    assertThat(cdn.requests(path + "?*"))
        .singleElement()
        .matches(sent -> sent.header(credential.split(":", 2)[0]) == null);

    origin.script(path, exchange -> exchange.reply(503, "down"));
    assertThat(b.get(path).status()).isEqualTo(503);
  }

  @Test
  void usersWhoAskAtOnceShareTheBodyButNotTheRedirect() throws Exception {
    byte[] body = Bytes.random(1, 200_000);
    Hold hold = new Hold();
    cdn.script(
        "/together?*",
        exchange -> {
          exchange.head(200, body.length, "Cache-Control: " + PUBLIC);
          exchange.send(body, 0, 100_000);
          hold.await();
          exchange.send(body, 100_000, body.length);
        });
    guard("/together", "Cookie: user=good", "no-store");
    Download first = a.begin("/together", "Cookie: user=good").read(10);
    assertThat(a.get("/together").status()).isEqualTo(401);
    assertThat(b.get("/together").status()).isEqualTo(401);
    Download second = b.begin("/together", "Cookie: user=good").read(10);
    hold.release();
    first.assertServes(body, "origin");
    second.assertServes(body, "peer");
    assertThat(cdn.requests("/together?*")).hasSize(1);
  }

  @ParameterizedTest
  @CsvSource({"/v1.bin, /v2.bin, 100", "/file?v=1, /file?v=2, 100", "/v3.bin, /v4.bin, 2500000"})
  void aMovedRedirectGivesTheNewFileAtOnceThoughItsValidatorsAreEqual(
      String older, String newer, int length) throws IOException {
    String latest = "/latest" + older.replace('?', '-');
    List<byte[]> bodies = List.of(Bytes.random(1, length), Bytes.random(2, length));
    cdn.script(
        older, new Resource(bodies.get(0), PUBLIC + ", immutable", OLD_DATE).tagged("\"same\""));
    cdn.script(
        newer, new Resource(bodies.get(1), PUBLIC + ", immutable", OLD_DATE).tagged("\"same\""));
    redirect(latest, older, "Cache-Control: no-cache");
    Download first = a.get(latest);
    String tag = first.header("ETag");
    assertThat(first.header("Cache-Control")).isEqualTo("no-cache");
    b.get(latest).assertServes(bodies.get(0), "peer");
    assertThat(a.get(latest, "If-None-Match: " + tag).status()).isEqualTo(304);

    redirect(latest, newer, "Cache-Control: no-cache");
    a.get(latest, "If-None-Match: " + tag).assertServes(bodies.get(1), "origin");
    b.get(latest, "Range: bytes=10-", "If-Range: " + tag)
        .assertServes(bodies.get(1), "origin", "peer");
    assertThat(cdn.requests(older)).hasSize(1);
    assertThat(cdn.requests(newer)).allMatch(sent -> sent.header("if-none-match") == null);
  }

  @Test
  void theShorterLifetimeCountsAndEachHopIsRenewedByItself() throws IOException {
    byte[] body = cdn.file("/lasting", 100);
    redirect("/brief-redirect", "/lasting", "Cache-Control: max-age=600", "Age: 597");
    a.get("/brief-redirect");
    eventually(
        () -> {
          a.get("/brief-redirect").assertServes(body, "local");
          assertThat(origin.requests("/brief-redirect")).hasSizeGreaterThan(1);
        });
    assertThat(cdn.requests("/lasting")).hasSize(1);

    redirect("/lasting-redirect", "/lasting", "Cache-Control: max-age=600");
    a.get("/lasting-redirect");
    b.get("/lasting-redirect").assertServes(body, "peer");
    assertThat(origin.requests("/lasting-redirect")).hasSize(1);
    b.get("/lasting-redirect", "Cookie: user=any").assertServes(body, "local");
    assertThat(origin.requests("/lasting-redirect")).hasSize(2);

    cdn.script("/brief", new Resource(body, "no-cache"));
    redirect("/to-brief", "/brief", "Cache-Control: max-age=600");
    a.get("/to-brief");
    a.get("/to-brief").assertServes(body, "local");
    assertThat(cdn.requests("/brief")).extracting(Exchange::status).containsExactly(200, 304);
  }

  @Test
  void followingARedirectKeepsTheConnectionToTheOrigin() throws IOException {

    cdn.script("/kept", new Resource(new byte[1], "no-store"));
    redirect("/kept", "/kept");
    try (RawConnection client = new RawConnection(a)) {
      for (int i = 0; i < 20; i++) {
        assertThat(client.get("/kept")).startsWith("HTTP/1.1 200");
      }
    }
    assertThat(origin.requests("/kept").stream().skip(1)).allMatch(Exchange::isOnReusedConnection);
  }

  @Test
  void aTokenInTheTargetIsSettledByTheTag() throws IOException {
    byte[] body = cdn.file("/by-token?*", 100);
    origin.script(
        "/token",
        exchange -> redirect(exchange, "/by-token?token=" + signatures.incrementAndGet()));
    a.get("/token");
    b.get("/token").assertServes(body, "peer");
    byte[] other = Bytes.random(3, 100);
    cdn.script("/by-token?*", new Resource(other, PUBLIC));
    a.get("/token").assertServes(other, "origin");
    assertThat(cdn.requests("/by-token?*"))
        .extracting(Exchange::status)
        .containsExactly(200, 304, 200);
  }

  @Test
  void aRedirectThatAnyoneGotStandsInForAFailingOrigin() throws IOException {
    byte[] body = cdn.file("/open", 100);
    redirect("/open", "/open");
    a.get("/open");
    origin.script("/open", exchange -> exchange.reply(503, "down"));
    a.get("/open").assertServes(body, "local");
  }

  @Test
  void aCopyWithNoRecordOfItsRedirectIsConfirmedBeforeItServes() throws Exception {
    // Without follow-redirects a node stores the very head that release 0.1.0 stored with it.
    TestNode lone = rig.node("lone").start();
    byte[] body = Bytes.random(4, 2 * Bytes.MIB);
    origin.script("/upgraded", new Resource(body, PUBLIC).tagged("\"65a1b2c3-200000\""));
    lone.get("/upgraded");
    lone.awaitIdle();
    lone.kill();
    cdn.script("/upgraded?*", new Resource(body, PUBLIC).tagged("\"65a1b2c3-200000\""));
    lone.withConfig(ROUTES).start();

    origin.script("/upgraded", exchange -> exchange.reply(503, "down"));
    assertThat(lone.get("/upgraded").status()).isEqualTo(503);
    guard("/upgraded", "Authorization: Bearer good", "no-store");
    assertThat(lone.get("/upgraded").status()).isEqualTo(401);
    lone.get("/upgraded", "Authorization: Bearer good").assertServes(body, "local");
    assertThat(lone.get("/upgraded").status()).isEqualTo(401);
    assertThat(cdn.bytesSent("/upgraded?*")).isZero();
    lone.kill();
  }
}
