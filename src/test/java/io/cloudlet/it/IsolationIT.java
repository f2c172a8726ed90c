package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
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
import java.net.Socket;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** Nothing of one client carries over to another. */
class IsolationIT {
  @RegisterExtension static final Rig rig = Rig.perClass();
  static final Origin origin = rig.origin();
  static final TestNode a = rig.node("a").variable("CLOUDLET_COLLAPSE_WAIT", "1500ms");
  static final TestNode b = rig.node("b").variable("CLOUDLET_COLLAPSE_WAIT", "1500ms");
  static final String FRESH = "Cache-Control: max-age=3600";

  @BeforeAll
  static void start() throws IOException {
    rig.startSite(a, b);
  }

  @ParameterizedTest
  @ValueSource(strings = {"NTLM", "negotiate"})
  void aLoggedInConnectionServesOnlyTheClientThatLoggedIn(String scheme) throws IOException {
    Map<Object, String> logins = new ConcurrentHashMap<>();
    String path = "/intranet/" + scheme;
    origin.script(
        path + "?*",
        exchange -> {
          String sent = String.valueOf(exchange.header("authorization"));
          if (sent.endsWith("hello")) {
            logins.put(exchange.connection(), "challenged");
          } else if (sent.endsWith("proof")) {
            logins.replace(exchange.connection(), "challenged", "in");
          }
          if ("in".equals(logins.get(exchange.connection()))) {
            exchange.reply(200, "payroll", FRESH);
          } else {
            exchange.reply(401, "", "WWW-Authenticate: " + scheme);
          }
        });
    try (RawConnection user = new RawConnection(a)) {
      assertThat(user.get(path, "Authorization: " + scheme + " hello")).startsWith("HTTP/1.1 401");
      assertThat(a.get(path + "?between").status()).isEqualTo(401);
      assertThat(user.get(path, "Authorization: " + scheme + " proof")).endsWith("payroll");
      for (int i = 0; i < 8; i++) {
        assertThat(user.get(path + "?" + i)).endsWith("payroll");
        assertThat(a.raw("GET " + path + "?" + i + " HTTP/1.0\r\n\r\n")).contains(" 401 ");
      }
    }
    assertThat(a.get(path).status()).isEqualTo(401);
    eventually(() -> assertThat(logins.keySet()).allMatch(socket -> ((Socket) socket).isClosed()));
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "X_Forwarded_Host",
        "x-forwarded_proto",
        "X.Original.URL",
        "X-Host",
        "X-Forwarded-Server",
        "X_Forwarded_For",
        "Accept_Encoding"
      })
  void noSpellingOfAnUnkeyedHeaderReachesASharedResponse(String name) throws IOException {
    origin.file("/links/" + name, 10);
    a.get("/links/" + name, name + ": forged", "App_Setting: kept");
    assertThat(origin.requests("/links/" + name))
        .singleElement()
        .matches(sent -> sent.header(name) == null && "kept".equals(sent.header("app_setting")));
  }

  @Test
  void anotherSpellingOfAVariedHeaderSelectsAnotherVariant() throws IOException {
    origin.script(
        "/greeting",
        exchange ->
            exchange.reply(200, "in " + exchange.header("x_language"), FRESH, "Vary: X-Language"));
    assertThat(a.get("/greeting", "X_Language: forged").text()).isEqualTo("in forged");
    assertThat(b.get("/greeting").text()).isEqualTo("in null");
  }

  @Test
  void aCompressedResponseWithoutVaryGoesOnlyToThoseWhoTakeIt() throws IOException {
    origin.script(
        "/unvaried",
        exchange -> {
          String codings = String.valueOf(exchange.header("accept-encoding"));
          String coding = codings.contains("br") ? "br" : codings.contains("gzip") ? "gzip" : "";
          exchange.reply(
              200,
              "as " + coding,
              "Cache-Control: public, max-age=3600",
              coding.isEmpty() ? "X: y" : "Content-Encoding: " + coding);
        });
    assertThat(a.get("/unvaried", "Accept-Encoding: br, gzip", "Authorization: HMAC 1").text())
        .isEqualTo("as br");
    assertThat(a.get("/unvaried", "Accept-Encoding: gzip").text()).isEqualTo("as gzip");
    b.get("/unvaried", "Accept-Encoding: gzip, br").assertServes("as gzip".getBytes(UTF_8), "peer");
    assertThat(b.get("/unvaried").text()).isEqualTo("as ");
    assertThat(a.get("/unvaried").text()).isEqualTo("as ");
  }

  @ParameterizedTest
  @CsvSource({
    "/signed/1, Authorization: AWS4-HMAC-SHA256 Signature=1, public",
    "/signed/2?X-Amz-SignedHeaders=host%3Brange, X: y, public",
    "/signed/3, Signature: sig1=:AA==:, public",
    "/signed/4, Authorization: Bearer mine, max-age=60",
    "/signed/5, Cache-Control: no-store, public"
  })
  void aSignedOrUnstoredRequestReachesTheOriginAsItWasSent(
      String target, String header, String cacheControl) throws IOException {
    byte[] body = Bytes.random(7, 3 * Bytes.MIB);
    origin.script(target, new Resource(body, cacheControl + ", max-age=60"));
    a.begin(
            target,
            header,
            "Range: bytes=100-199",
            "Accept-Encoding: br, gzip",
            "If-None-Match: \"old\"")
        .assertPart(body, 100, 199);
    Exchange sent = origin.requests(target).get(0);
    assertThat(origin.requests(target)).hasSize(1);
    assertThat(Stream.of("range", "accept-encoding", "if-none-match").map(sent::header))
        .containsExactly("bytes=100-199", "br, gzip", "\"old\"");
  }

  @Test
  void rangesOfAPublicFileAreStillStoredForClientsWithAToken() throws IOException {
    byte[] body = Bytes.random(8, 3 * Bytes.MIB);
    origin.script("/public", new Resource(body, "public, max-age=60"));
    a.begin("/public", "Authorization: Bearer one", "Range: bytes=100-199")
        .assertPart(body, 100, 199);
    int asked = origin.requests("/public").size();
    b.begin("/public", "Authorization: Bearer two", "Range: bytes=5-500").assertPart(body, 5, 500);
    assertThat(origin.requests("/public")).hasSize(asked);
  }

  @Test
  void aDownloadOutlastsItsSignatureThoughItPauses() throws Exception {
    byte[] body = Bytes.random(9, 60 * Bytes.MIB);
    List<String> targets = List.of("/paused?sig=1", "/paused-range?sig=1");
    targets.forEach(target -> origin.script(target, new Resource(body, "max-age=3600")));
    Download whole = a.begin(targets.get(0)).read(Bytes.MIB);
    Download rest = a.begin(targets.get(1), "Range: bytes=1500000-").read(Bytes.MIB);
    targets.forEach(target -> origin.script(target, exchange -> exchange.reply(403, "expired")));
    // The pause is the input: it is longer than two of the node's checks for an idle download.
    Thread.sleep(23_000);
    whole.assertServes(body, "origin");
    rest.assertPart(body, 1_500_000, body.length - 1);
  }

  @ParameterizedTest
  @ValueSource(strings = {"Cookie: user=", "X-Unknown: ", "Same: "})
  void aLongPollHoldsUpNoOneElse(String header) throws Exception {
    String path = "/poll/" + header.charAt(0);
    Hold hold = new Hold();
    AtomicBoolean isFirst = new AtomicBoolean(true);
    origin.script(
        path,
        exchange -> {
          if (isFirst.getAndSet(false)) {
            hold.await();
          }
          exchange.reply(200, "news", "Cache-Control: no-store");
        });
    Download poll = a.begin(path, header + "1");
    eventually(() -> assertThat(origin.requests(path)).hasSize(1));
    String other = header + (header.startsWith("Same") ? 1 : 2);
    for (Download next : List.of(a.begin(path, other), b.begin(path, other))) {
      assertThat(next.text()).isEqualTo("news");
    }
    hold.release();
    assertThat(poll.text()).isEqualTo("news");
    assertThat(origin.requests(path)).hasSize(3);
  }

  @Test
  void aSlowHeadStillBringsOneBody() throws Exception {
    byte[] body = Bytes.random(10, 300_000);
    Hold first = new Hold();
    Hold later = new Hold();
    origin.script(
        "/slow",
        exchange -> {
          (exchange.header("cookie") == null ? first : later).await();
          new Resource(body, "max-age=3600").answer(exchange);
        });
    List<Download> downloads = new ArrayList<>(List.of(a.begin("/slow")));
    eventually(() -> assertThat(origin.requests("/slow")).hasSize(1));
    for (int i = 0; i < 8; i++) {
      downloads.add((i % 2 == 0 ? a : b).begin("/slow", "Cookie: same"));
    }
    eventually(() -> assertThat(origin.requests("/slow")).hasSizeGreaterThanOrEqualTo(3));
    first.release();
    for (Download download : downloads) {
      download.assertServes(body, "origin", "local", "peer");
    }
    assertThat(origin.bytesSent("/slow")).isEqualTo(body.length);
    a.awaitIdle();
    b.awaitIdle();
    later.release();
  }

  @ParameterizedTest
  @ValueSource(ints = {0, 500})
  void aFailureIsOnlyItsOwnClients(int status) throws Exception {
    String path = "/fails/" + status;
    Hold hold = new Hold();
    origin.script(
        path,
        exchange -> {
          if (exchange.header("cookie") == null) {
            exchange.reply(200, "fine", FRESH);
            return;
          }
          hold.await();
          if (status == 0) {
            exchange.raw("nonsense\r\n\r\n");
          } else {
            exchange.reply(status, "broken");
          }
        });
    Download failing = a.begin(path, "Cookie: user=unlucky");
    eventually(() -> assertThat(origin.requests(path)).hasSize(1));
    List<Download> others = List.of(a.begin(path), a.begin(path), b.begin(path));
    eventually(
        () ->
            assertThat(a.stat("/openTransfers"))
                .isGreaterThanOrEqualTo(origin.requests(path).size() > 1 ? 0 : 3));
    hold.release();
    assertThat(failing.status()).isEqualTo(status == 0 ? 502 : status);
    for (Download other : others) {
      assertThat(other.text()).isEqualTo("fine");
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "Authorization: Bearer mine",
        "Authorization: HMAC mine",
        "Cookie: private",
        "Cookie: lost",
        "User-Agent: banned",
        "Accept-Encoding: gzip"
      })
  void oneClientsRequestNeverCostsTheOthersTheirCopy(String header) throws IOException {
    String path = "/warm/" + Math.abs(header.hashCode() % 100_000);
    byte[] body = Bytes.random(11, 3 * Bytes.MIB);
    String vary = "Vary: Accept-Encoding";
    origin.script(
        path,
        exchange -> {
          if ("private".equals(exchange.header("cookie"))) {
            new Resource(body, "private").tagged("\"own\"").answer(exchange);
          } else if ("lost".equals(exchange.header("cookie"))) {
            exchange.reply(404, "not for you");
          } else if ("banned".equals(exchange.header("user-agent"))) {
            exchange.reply(403, "banned");
          } else if ("gzip".equals(exchange.header("accept-encoding"))) {
            new Resource(body, "max-age=3600", vary).tagged("W/\"1\"").answer(exchange);
          } else {
            new Resource(body, "max-age=3600", vary).answer(exchange);
          }
        });
    a.get(path).assertServes(body, "origin");
    a.get(path, header, "Range: bytes=0-99", "Cache-Control: no-cache");
    a.send("HEAD", path, new byte[0], header, "Cache-Control: no-cache");
    int asked = origin.requests(path).size();
    a.get(path).assertServes(body, "local");
    b.get(path).assertServes(body, "peer");
    assertThat(origin.requests(path)).hasSize(asked);
  }
}
