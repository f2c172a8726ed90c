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
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.CountDownLatch;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** What one node stores, for whom, and for how long. */
class CachingIT {
  @RegisterExtension static final Rig rig = Rig.perClass();
  static final Origin origin = rig.origin();
  static TestNode node;

  @BeforeAll
  static void start() throws IOException {
    node = rig.node("solo").start();
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 1, 65_535, 65_536, 65_537, 262_144, 1_048_576, 3_000_001})
  void servesFromTheOriginOnceAndThenLocally(int length) throws IOException {
    byte[] body = origin.file("/sized/" + length, length);
    origin.script(
        "/chunked/" + length,
        exchange -> {
          exchange.head(200, -1, "Cache-Control: max-age=3600");
          exchange.send(body, 0, length);
          exchange.endChunks();
        });
    for (String target : List.of("/sized/" + length, "/chunked/" + length)) {
      node.get(target).assertServes(body, "origin");
      node.get(target).assertServes(body, "local");
      Download hit = node.get(target);
      hit.assertServes(body, "local");
      assertThat(hit.header("Content-Length")).isEqualTo("" + length);
      assertThat(origin.requests(target)).hasSize(1);
    }
  }

  @Test
  void addsItselfLastToCacheStatusAndKeepsTheAgeGrowing() throws IOException {
    origin.script(
        "/tiered",
        exchange ->
            exchange.reply(
                200,
                "x",
                "Cache-Control: max-age=3600",
                "Age: 100",
                "Cache-Status: upstream; hit"));
    assertThat(node.get("/tiered").header("Cache-Status"))
        .isEqualTo("upstream; hit, solo; fwd=uri-miss; fwd-status=200; detail=origin");
    Download hit = node.get("/tiered");
    int age = Integer.parseInt(hit.header("Age"));
    assertThat(age).isGreaterThanOrEqualTo(100);
    assertThat(hit.header("Cache-Status"))
        .isEqualTo("upstream; hit, solo; hit; ttl=" + (3600 - age) + "; detail=local");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "max-age=3600 | local",
        "max-age=0, s-maxage=3600 | local",
        "max-age=3600, s-maxage=0 | origin",
        "no-store, max-age=3600 | origin",
        "private, max-age=3600 | origin",
        "no-cache, max-age=3600 | origin",
        "max-age=0 | origin"
      })
  void obeysTheResponsesDirectives(String directives, String secondSource) throws IOException {
    String target = "/directives/" + directives.hashCode();
    origin.script(target, exchange -> exchange.reply(200, "x", "Cache-Control: " + directives));
    node.get(target);
    assertThat(node.get(target).source()).isEqualTo(secondSource);
  }

  @Test
  void sharesNothingWithOrFromAnAuthorizedClientUnlessAllowed() throws IOException {
    origin.script(
        "/account",
        exchange ->
            exchange.reply(
                200, "for " + exchange.header("authorization"), "Cache-Control: max-age=3600"));
    assertThat(node.get("/account", "Authorization: ann").text()).isEqualTo("for ann");
    assertThat(node.get("/account").text()).isEqualTo("for null");
    assertThat(node.get("/account", "Authorization: bob").text()).isEqualTo("for bob");
    assertThat(node.get("/account").source()).isEqualTo("local");

    origin.script(
        "/logo", exchange -> exchange.reply(200, "logo", "Cache-Control: public, max-age=3600"));
    node.get("/logo", "Authorization: ann");
    assertThat(node.get("/logo", "Authorization: bob").source()).isEqualTo("local");
  }

  @Test
  void keepsEachVariantApart() throws IOException {
    origin.script(
        "/greeting",
        exchange ->
            exchange.reply(
                200,
                "in " + exchange.header("accept-language"),
                "Cache-Control: max-age=3600",
                "Vary: Accept-Language"));
    for (String source : List.of("origin", "local")) {
      node.get("/greeting", "Accept-Language: fi").assertServes("in fi".getBytes(UTF_8), source);
      node.get("/greeting", "Accept-Language: pt").assertServes("in pt".getBytes(UTF_8), source);
      node.get("/greeting").assertServes("in null".getBytes(UTF_8), source);
    }
  }

  @Test
  void revalidatesAStaleCopyAndTakesTheNewHead() throws IOException {
    byte[] body = Bytes.random(1, 200_000);
    origin.script("/stale", new Resource(body, "max-age=60", "Age: 60", "X-Round: 1"));
    node.get("/stale").assertServes(body, "origin");
    origin.script("/stale", new Resource(body, "max-age=3600", "X-Round: 2"));

    Download confirmed = node.get("/stale");
    confirmed.assertServes(body, "local");
    assertThat(confirmed.header("Cache-Status")).contains("fwd=stale; fwd-status=304");
    assertThat(node.get("/stale").header("X-Round")).isEqualTo("2");
    assertThat(origin.requests("/stale")).extracting(Exchange::status).containsExactly(200, 304);
  }

  @Test
  void replacesAStaleCopyThatChanged() throws IOException {
    origin.script("/changing", new Resource(Bytes.random(1, 1000), "no-cache"));
    node.get("/changing");
    node.get("/changing");
    byte[] newer = origin.file("/changing", 1000);
    node.get("/changing").assertServes(newer, "origin");
    node.get("/changing").assertServes(newer, "local");
  }

  @Test
  void doesNotTakeA304ForAnotherVersion() throws IOException {
    origin.script(
        "/confused",
        exchange -> exchange.reply(200, "old", "Cache-Control: no-cache", "ETag: \"old\""));
    node.get("/confused");
    origin.script(
        "/confused",
        exchange -> {
          if (exchange.header("if-none-match") == null) {
            exchange.reply(200, "new", "ETag: \"new\"");
          } else {
            exchange.head(304, 0, "ETag: \"new\"");
          }
        });
    assertThat(node.get("/confused").text()).isEqualTo("new");
  }

  @Test
  void givesACookieInA304OnlyToItsClient() throws IOException {
    origin.script(
        "/renewed",
        exchange -> exchange.reply(200, "page", "Cache-Control: no-cache", "ETag: \"1\""));
    node.get("/renewed");
    origin.script(
        "/renewed",
        exchange -> exchange.head(304, 0, "Cache-Control: max-age=3600", "Set-Cookie: user=ann"));
    assertThat(node.get("/renewed").header("Set-Cookie")).isEqualTo("user=ann");
    origin.script("/renewed", exchange -> exchange.reply(200, "page"));
    assertThat(node.get("/renewed").header("Set-Cookie")).isNull();
  }

  @Test
  void answersTheClientsConditionsAndHeadItself() throws IOException {
    Resource resource = new Resource(Bytes.random(2, 5000), "max-age=3600");
    origin.script("/conditional", resource);
    node.get("/conditional");
    assertThat(node.get("/conditional", "If-None-Match: " + resource.tag()).status())
        .isEqualTo(304);
    assertThat(node.get("/conditional", "If-None-Match: \"other\"").bytes()).hasSize(5000);
    Download head = node.send("HEAD", "/conditional", new byte[0]);
    assertThat(head.header("Content-Length")).isEqualTo("5000");
    assertThat(head.source()).isEqualTo("local");
    assertThat(origin.requests("/conditional")).hasSize(1);
  }

  @Test
  void aHeadOrARangeOnAMissStoresNothingWrong() throws IOException {
    byte[] body = origin.file("/partial", 5000);
    assertThat(node.send("HEAD", "/partial", new byte[0]).header("Content-Length"))
        .isEqualTo("5000");
    assertThat(node.get("/partial", "Range: bytes=10-19").bytes())
        .isEqualTo(Arrays.copyOfRange(body, 10, 20));
    node.get("/partial").assertServes(body, "local");
    assertThat(origin.bytesSent("/partial")).isEqualTo(body.length);
  }

  @Test
  void aChangeDuringAFillKeepsTheOldBodyOutOfTheStore() throws IOException {
    Hold hold = new Hold();
    origin.script(
        "/edited",
        exchange -> {
          exchange.head(200, 3, "Cache-Control: max-age=3600");
          hold.await();
          exchange.raw("old");
        });
    Download early = node.begin("/edited");
    assertThat(early.status()).isEqualTo(200);
    origin.script("/edited", exchange -> exchange.reply(200, "new", "Cache-Control: max-age=3600"));
    node.send("PUT", "/edited", "new".getBytes(UTF_8));
    hold.release();
    assertThat(early.text()).isEqualTo("old");
    assertThat(node.get("/edited").text()).isEqualTo("new");
  }

  @Test
  void stopsFetchingABodyThatNoOneReads() throws IOException {
    CountDownLatch cut = new CountDownLatch(1);
    origin.script(
        "/endless",
        exchange -> {
          exchange.head(200, -1, "Cache-Control: max-age=3600");
          try {
            for (int i = 0; i < 100_000; i++) {
              exchange.send(new byte[100], 0, 100);
              Thread.sleep(10);
            }
          } finally {
            cut.countDown();
          }
        });
    node.begin("/endless").read(100).leave();
    eventually(() -> assertThat(cut.getCount()).isZero());
    eventually(() -> assertThat(node.stat("/openTransfers")).isZero());
    assertThat(node.objects("/endless")).isEmpty();
  }
}
