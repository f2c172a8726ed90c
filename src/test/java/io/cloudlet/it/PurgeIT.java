package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.rig.Bytes;
import io.cloudlet.rig.Command;
import io.cloudlet.rig.Download;
import io.cloudlet.rig.Exchange;
import io.cloudlet.rig.Hold;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.Resource;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Purges and verification in a healthy site. */
class PurgeIT {
  private static final String OPERATOR = "Authorization: Bearer " + TestNode.TOKEN;

  @RegisterExtension static final Rig RIG = Rig.perClass();
  static final Origin ORIGIN = RIG.origin();
  static final TestNode A = RIG.node("a");
  static final TestNode B = RIG.node("b");
  static final TestNode C = RIG.node("c");
  static final List<TestNode> ALL = List.of(A, B, C);

  @BeforeAll
  static void start() throws Exception {
    for (TestNode node : ALL) {
      node.withConfig(
          """
          routes:
            - {prefix: /always, verify: always}
            - {prefix: /periodic, verify: 4s, refresh-ahead: false}
            - {prefix: /counted, verify: always, version-header: X-Version}
          """);
    }
    RIG.startSite(A, B, C);
  }

  private static void assertAllServe(String target, String text, String... fields)
      throws IOException {
    for (TestNode node : ALL) {
      assertThat(node.get(target, fields).text()).as(target + " at " + node.name()).isEqualTo(text);
    }
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      value = {
        "/url | 'urls': ['/url/a']",
        "/prefix | 'prefixes': ['/prefix/a']",
        "/key | 'tags': ['key/key']",
        "/tag | 'tags': ['tag/tag']"
      })
  void aPurgeCoversAllVariantsOnAllNodesAndNothingElse(String folder, String names)
      throws Exception {
    for (String version : List.of("old", "new")) {
      ORIGIN.text(
          folder + "/a",
          version,
          "Vary: Accept-Language",
          "Surrogate-Key: all key" + folder,
          "Cache-Tag: all,tag" + folder);
      ORIGIN.text(
          folder + "/b",
          version,
          "Surrogate-Key: key" + folder + "s",
          "Cache-Tag: tag" + folder + "s");
      assertAllServe(folder + "/a", "old", "Accept-Language: en");
      assertAllServe(folder + "/a", "old", "Accept-Language: de");
      assertAllServe(folder + "/b", "old");
    }

    assertThat(B.purge("{" + names + "}"))
        .hasToString("{\"reached\":[\"a\",\"b\",\"c\"],\"unreached\":[],\"otherSites\":false}");
    assertAllServe(folder + "/a", "new", "Accept-Language: en");
    assertAllServe(folder + "/a", "new", "Accept-Language: de");
    assertAllServe(folder + "/b", "old");
  }

  @Test
  void aSoftPurgeKeepsTheBodyForA304OrAnError() throws Exception {
    ORIGIN.script(
        "/soft", new Resource("kept".getBytes(UTF_8), "max-age=3600, stale-if-error=600"));
    assertAllServe("/soft", "kept");
    A.purge("{'urls': ['/soft'], 'soft': true}");
    assertAllServe("/soft", "kept");
    assertThat(ORIGIN.requests("/soft"))
        .extracting(Exchange::status)
        .startsWith(200, 304)
        .containsOnlyOnce(200);

    ORIGIN.script("/soft", exchange -> exchange.reply(503, "down"));
    A.purge("{'urls': ['/soft'], 'soft': true}");
    assertAllServe("/soft", "kept");
    A.purge("{'urls': ['/soft']}");
    assertAllServe("/soft", "down");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      value = {"/by-url | 'urls': ['/by-url']", "/by-tag | 'tags': ['/by-tag']"})
  void scatteredSlicesGoEvenIfTheOriginKeepsItsValidator(String target, String names)
      throws Exception {
    byte[] body = Bytes.random(4, 10 * Bytes.MIB);
    ORIGIN.script(target, new Resource(body, "max-age=3600", "Surrogate-Key: " + target));
    int node = 0;
    for (int slice : List.of(0, 4, 9)) {
      ALL.get(node++).range(target, slice * Bytes.MIB, slice * Bytes.MIB + 9).finish();
    }
    System.arraycopy(Bytes.random(5, body.length), 0, body, 0, body.length);

    C.purge("{" + names + "}");
    for (TestNode each : ALL) {
      Bytes.assertSame(each.get(target).bytes(), body);
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"head", "body", "revalidation"})
  void aFetchThatAPurgeOvertookIsNeitherSharedNorKept(String stalledIn) throws Exception {
    String target = "/overtaken/" + stalledIn;
    Resource old =
        new Resource("old".getBytes(UTF_8), "max-age=3600", "Surrogate-Key: " + stalledIn);
    if (stalledIn.equals("revalidation")) {
      ORIGIN.script(target, old);
      A.get(target);
    }
    Hold begun = new Hold();
    Hold hold = new Hold();
    ORIGIN.script(
        target,
        exchange -> {
          if (stalledIn.equals("body")) {
            exchange.head(200, 3, old.fields());
          }
          begun.release();
          hold.await();
          if (stalledIn.equals("body")) {
            exchange.raw("old");
          } else {
            old.answer(exchange);
          }
        });
    Download first = A.begin(target, "Cache-Control: no-cache");
    begun.await();
    ORIGIN.text(target, "new");

    C.purge("{'tags': ['" + stalledIn + "']}");
    assertThat(B.get(target).text() + A.get(target).text()).isEqualTo("newnew");
    hold.release();
    assertThat(first.text()).isEqualTo("old");
    assertAllServe(target, "new");
  }

  @Test
  void thePurgeMethodAndTheCommandNeedTheOperatorsToken() throws Exception {
    List<String> targets =
        List.of(
            "/method/url", "/method/star/a", "/method/tagged", "/method/typed", "/method/listed");
    for (String target : targets) {
      ORIGIN.text(target, "old", "Surrogate-Key: " + target);
      B.get(target);
      ORIGIN.text(target, "new");
    }
    assertThat(A.send("PURGE", "/method/url", new byte[0]).status()).isEqualTo(401);
    assertThat(A.send("PURGE", "/method/url", new byte[0], "Authorization: Bearer wrong").status())
        .isEqualTo(401);
    assertThat(B.get("/method/url").text()).isEqualTo("old");

    assertThat(A.send("PURGE", "/method/url", new byte[0], OPERATOR).text())
        .contains("\"reached\":[\"a\",\"b\",\"c\"]");
    A.send("PURGE", "/method/star/*", new byte[0], OPERATOR, "Soft-Purge: 1");
    A.send("PURGE", "/", new byte[0], OPERATOR, "Surrogate-Key: /method/tagged");
    Path list = Files.writeString(RIG.folder().resolve("urls.txt"), "\uFEFF/method/listed\r\n");
    Command command = A.cli("purge", "/method/typed", "--file", list.toString());
    assertThat(command.exitStatus()).as(command.output()).isZero();
    assertThat(command.output()).isEqualTo("Purged on a, b, c.\n");
    for (String target : targets) {
      assertThat(B.get(target).text()).as(target).isEqualTo("new");
    }
    assertThat(ORIGIN.requests()).extracting(Exchange::method).doesNotContain("PURGE");
    assertThat(A.cli("purge", "no-slash").exitStatus()).isEqualTo(2);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '"',
      value = {
        "{} | nothing to purge", "{'url': ['/a']} | no field 'url'",
            "{'urls': '/a'} | urls has a value", "{'urls': [null]} | empty entry",
        "{'prefixes': ['']} | empty entry", "{'urls': ['a']} | neither a path",
            "{'tags': ['a b']} | no space", "{'urls': ['/a'], 'soft': 'no'} | soft has a value",
        "{'urls': ['/a'] | not valid JSON", "[] | JSON object"
      })
  void aWrongPurgeIsRefusedWithItsCause(String json, String cause) throws Exception {
    Download response = A.call("POST", "/v1/purges", json.replace('\'', '"'));
    assertThat(response.status()).isEqualTo(400);
    assertThat(response.text()).contains(cause);
  }

  @Test
  void aPurgePastItsLimitsIsRefusedWithThem() throws Exception {
    assertThat(
            A.call("POST", "/v1/purges", "{\"urls\": [" + "\"/a\",".repeat(10_000) + "\"/b\"]}")
                .text())
        .contains("at most 10000 names");
    try (Socket socket = A.connect("api-port")) {
      socket
          .getOutputStream()
          .write(
              ("POST /v1/purges HTTP/1.1\r\nHost: a\r\n"
                      + OPERATOR
                      + "\r\nContent-Length: 2000000\r\n\r\n")
                  .getBytes(UTF_8));
      assertThat(new String(socket.getInputStream().readAllBytes(), UTF_8))
          .contains(" 413 ", "at most 1 MiB");
    }
  }

  @Test
  void verificationOnEveryRequestCostsA304AndNeverServesStale() throws Exception {
    ORIGIN.script(
        "/always/a",
        new Resource(
            "one".getBytes(UTF_8), "max-age=3600, stale-if-error=600, stale-while-revalidate=600"));
    assertAllServe("/always/a", "one");
    assertThat(ORIGIN.requests("/always/a"))
        .extracting(Exchange::status)
        .containsExactly(200, 304, 304);
    ORIGIN.script("/always/a", exchange -> exchange.reply(503, "down"));
    assertAllServe("/always/a", "down", "Cache-Control: max-stale");
  }

  @Test
  void aVersionCounterStandsInForAValidator() throws Exception {
    for (String version : List.of("1", "2")) {
      ORIGIN.script(
          "/counted/a",
          exchange ->
              exchange.reply(
                  200, "body " + version, "Cache-Control: max-age=3600", "X-Version: " + version));
      assertAllServe("/counted/a", "body " + version);
    }
    assertThat(ORIGIN.requests("/counted/a"))
        .extracting(Exchange::method)
        .startsWith("GET", "HEAD", "HEAD", "HEAD", "GET");
  }

  @Test
  void periodicVerificationFindsAChangeWithOneCheckForTheSite() throws Exception {
    ORIGIN.text("/periodic/a", "old");
    assertAllServe("/periodic/a", "old");
    assertThat(B.objects("/periodic/a").at("/0/ttl").asLong()).isLessThanOrEqualTo(4);
    eventually(
        () -> {
          for (TestNode node : ALL) {
            assertThat(node.objects("/periodic/a").at("/0/ttl").asLong()).isNegative();
          }
        });
    int checks = ORIGIN.requests("/periodic/a").size();
    assertAllServe("/periodic/a", "old");
    assertThat(ORIGIN.requests("/periodic/a")).hasSize(checks + 1);

    ORIGIN.text("/periodic/a", "new");
    eventually(() -> assertAllServe("/periodic/a", "new"));
  }

  @Test
  void thePrimaryRefreshesWhatOthersKeepAskingFor() throws Exception {
    ORIGIN.script("/hot", new Resource("hot".getBytes(UTF_8), "max-age=4"));
    A.get("/hot");
    eventually(
        () -> {
          B.get("/hot");
          assertThat(ORIGIN.requests("/hot"))
              .anyMatch(
                  exchange ->
                      exchange.status() == 304 && exchange.header("x-forwarded-for") == null);
        });
  }
}
