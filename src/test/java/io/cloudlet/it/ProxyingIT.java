package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.cloudlet.rig.Bytes;
import io.cloudlet.rig.Download;
import io.cloudlet.rig.Exchange;
import io.cloudlet.rig.FreePorts;
import io.cloudlet.rig.Hold;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.net.Socket;
import java.net.http.HttpRequest;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Stream;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** One node as a plain proxy: other methods, odd requests, and origins that misbehave. */
class ProxyingIT {
  @RegisterExtension static final Rig rig = Rig.perClass();
  static final Origin origin = rig.origin();
  static TestNode node;

  @BeforeAll
  static void start() throws IOException {
    node =
        rig.node("7seas")
            .flag("origin", origin.url() + "/base/")
            .flag("origin-timeout", "5s")
            .start();
  }

  @ParameterizedTest
  @ValueSource(strings = {"POST", "PUT", "PATCH", "DELETE", "OPTIONS", "PROPFIND", "GET"})
  void passesOtherMethodsAndBodiesThrough(String method) throws IOException {
    origin.script(
        "/base/echo",
        exchange ->
            exchange.reply(
                200,
                exchange.body(),
                "X-Method: " + exchange.method(),
                "Cache-Control: max-age=3600"));
    byte[] body = Bytes.random(method.hashCode(), 3 * Bytes.MIB);
    Download response = node.send(method, "/echo", body);
    response.assertServes(body, "origin");
    assertThat(response.header("X-Method")).isEqualTo(method);
    assertThat(response.header("Cache-Status")).startsWith("\"7seas\"; fwd=");
  }

  @Test
  void passesChunkedAndEmptyUploads() throws IOException {
    origin.script("/base/upload", exchange -> exchange.reply(200, exchange.body()));
    byte[] body = Bytes.random(3, 500_000);
    new Download(
            "POST",
            node.url() + "/upload",
            HttpRequest.BodyPublishers.ofInputStream(() -> new ByteArrayInputStream(body)))
        .assertServes(body, "origin");
    node.send("POST", "/upload", new byte[0]).assertServes(new byte[0], "origin");
  }

  @Test
  void relaysARefusalThatComesBeforeTheUploadEnds() throws IOException {
    origin.script("/base/small", exchange -> exchange.reply(413, "too large"));
    assertThat(
            node.raw(
                "POST /small HTTP/1.1\r\nHost: x\r\nContent-Length: 1000000\r\n\r\nonly the start"))
        .startsWith("HTTP/1.1 413")
        .endsWith("too large");
  }

  @Test
  void anUploadThatBreaksOffIsNotCompletedForTheOrigin() throws IOException {
    CompletableFuture<String> seen = new CompletableFuture<>();
    origin.script(
        "/base/broken",
        exchange -> {
          try {
            seen.complete("a whole body of " + exchange.body().length);
          } catch (IOException e) {
            seen.complete("a failure");
          }
        });
    try (Socket socket = node.connect("port")) {
      socket
          .getOutputStream()
          .write(
              "POST /broken HTTP/1.1\r\nHost: x\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nab\r\n"
                  .getBytes(UTF_8));
      eventually(() -> assertThat(origin.requests("/base/broken")).hasSize(1));
    }
    assertThat(seen.join()).isEqualTo("a failure");
    eventually(() -> assertThat(node.stat("/openTransfers")).isZero());
  }

  @Test
  void reachesOnlyItsOriginWhateverTheRequestNames() throws IOException {
    try (Origin other = new Origin()) {
      String authority = "127.0.0.1:" + other.port();
      origin.script(
          "/base/page", exchange -> exchange.reply(200, "ours", "Cache-Control: max-age=3600"));
      String rest =
          " HTTP/1.1\r\nHost: "
              + authority
              + "\r\nX-Forwarded-Host: "
              + authority
              + "\r\nConnection: close\r\n\r\n";
      assertThat(node.raw("GET /page" + rest)).endsWith("ours");
      assertThat(node.raw("GET http://" + authority + "/page" + rest)).startsWith("HTTP/1.1 403");
      assertThat(node.raw("GET //" + authority + "/page" + rest)).startsWith("HTTP/1.1 404");
      assertThat(node.raw("GET @" + authority + "/page" + rest)).startsWith("HTTP/1.1 400");
      assertThat(node.raw("GET /a/%2e%2e/../page" + rest)).startsWith("HTTP/1.1 400");
      assertThat(node.raw("CONNECT " + authority + rest))
          .startsWith("HTTP/1.1 403")
          .contains("--tunnel-hosts");
      assertThat(other.requests()).isEmpty();
      Exchange seen = origin.requests("/base/page").get(0);
      assertThat(seen.header("host")).isEqualTo("127.0.0.1:" + origin.port());
      assertThat(seen.header("x-forwarded-host")).isNull();
    }
  }

  @Test
  void keepsRedirectsInsideTheCacheAndFollowsNone() throws IOException {
    origin.script(
        "/base/folder",
        exchange -> exchange.reply(302, "", "Location: " + origin.url() + "/base/folder/"));
    assertThat(node.get("/folder").header("Location")).isEqualTo("/folder/");
    assertThat(origin.requests("/base/folder/")).isEmpty();
  }

  @Test
  void dropsHeadersMeantForOneConnection() throws IOException {
    origin.script(
        "/base/hops",
        exchange ->
            exchange.reply(
                200,
                "",
                "Connection: X-Theirs",
                "X-Theirs: 1",
                "Set-Cookie: a=1",
                "Set-Cookie: b=2"));
    String response =
        node.raw(
            "GET /hops HTTP/1.0\r\nConnection: X-Mine\r\nX-Mine: 1\r\nProxy-Authorization: x\r\n\r\n");
    assertThat(response)
        .doesNotContain("X-Theirs")
        .contains("Set-Cookie: a=1\r\n", "Set-Cookie: b=2\r\n");
    Exchange seen = origin.requests("/base/hops").get(0);
    assertThat(seen.header("x-mine")).isNull();
    assertThat(seen.header("proxy-authorization")).isNull();
  }

  @Test
  void refusesMalformedAndOversizedRequestsWithACause() throws IOException {
    assertThat(node.raw("GET /" + "x".repeat(9000) + " HTTP/1.1\r\n\r\n"))
        .contains(" 414 ", "at most 8192 bytes", "Cache-Status");
    assertThat(node.raw("GET / HTTP/1.1\r\nX: " + "x".repeat(33_000) + "\r\n\r\n"))
        .contains(" 431 ", "at most 32768 bytes");
    assertThat(node.raw("nonsense\r\n\r\n")).contains(" 400 ", "not valid HTTP");
  }

  @ParameterizedTest
  @ValueSource(strings = {"X-Own, close", "Close , TE", "X-Own\r\nConnection: close"})
  void closesWhenThatIsOneWishAmongOthers(String members) throws IOException {
    origin.text("/base/closing", "the body");

    assertThat(node.raw("GET /closing HTTP/1.1\r\nHost: x\r\nConnection: " + members + "\r\n\r\n"))
        .containsIgnoringCase("connection: close")
        .endsWith("the body");
  }

  @Test
  void aClientThatResetsAfterAHitLeavesNothingInTheLog() throws IOException {
    origin.text("/base/reset", "x");
    node.get("/reset");
    node.get("/reset");
    for (int i = 0; i < 5; i++) {
      try (Socket client = node.connect("port")) {
        client.setSoLinger(true, 0);
        client.getOutputStream().write("GET /reset HTTP/1.1\r\nHost: x\r\n\r\n".getBytes(UTF_8));
        assertThat(client.getInputStream().read()).isEqualTo('H');
      }
    }

    assertThat(node.get("/reset").text()).isEqualTo("x");
    assertThat(node.command().output()).doesNotContain("exceptionCaught");
  }

  @Test
  void answersPipelinedRequestsInOrder() throws IOException {
    origin.script(
        "/base/first", exchange -> exchange.reply(200, "<one>", "Cache-Control: max-age=3600"));
    origin.script("/base/second", exchange -> exchange.reply(200, "<two>"));
    String first = "GET /first HTTP/1.1\r\nHost: x\r\n\r\n";
    assertThat(
            node.raw(
                first.repeat(3) + "GET /second HTTP/1.1\r\nHost: x\r\nConnection: close\r\n\r\n"))
        .containsSubsequence("<one>", "<one>", "<one>", "<two>");
  }

  @Test
  void anOldClientCanTellACutBodyFromAWholeOne() throws IOException {
    Hold hold = new Hold();
    for (String end : List.of("whole", "cut")) {
      origin.script(
          "/base/" + end,
          exchange -> {
            exchange.head(200, -1);
            exchange.send("text".getBytes(UTF_8), 0, 4);
            if (end.equals("whole")) {
              exchange.endChunks();
            } else {
              hold.await();
              exchange.hangUp();
            }
          });
    }
    assertThat(node.raw("GET /whole HTTP/1.0\r\nConnection: keep-alive\r\n\r\n"))
        .endsWith("\r\n\r\ntext");
    try (Socket socket = node.connect("port")) {
      socket.getOutputStream().write("GET /cut HTTP/1.0\r\n\r\n".getBytes(UTF_8));
      assertThat(socket.getInputStream().read()).isEqualTo('H');
      hold.release();
      assertThatThrownBy(socket.getInputStream()::readAllBytes).hasMessageContaining("reset");
    }
  }

  @Test
  void aSilentOriginGives504ToEveryWaitingClient() throws IOException {
    origin.script("/base/silent", exchange -> new Hold().await());
    List<Download> clients = Stream.generate(() -> node.begin("/silent")).limit(4).toList();
    for (Download client : clients) {
      assertThat(client.status()).isEqualTo(504);
      assertThat(client.header("Content-Type")).isEqualTo("application/problem+json");
      assertThat(client.source()).isEqualTo("origin");
      assertThat(client.text()).contains("did not answer in time");
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "",
        "not HTTP at all\r\n\r\n",
        "HTTP/1.1 200 OK\r\nContent-Length: 1\r\nContent-Length: 2\r\n\r\nab",
        "HTTP/1.1 200 OK\r\nX: a\u0001b\r\nContent-Length: 0\r\n\r\n"
      })
  void aBrokenResponseGives502(String response) throws IOException {
    origin.script(
        "/base/garbage",
        exchange -> {
          exchange.raw(response);
          exchange.hangUp();
        });
    assertThat(node.get("/garbage").status()).isEqualTo(502);
  }

  @Test
  void retriesAReadOnAConnectionThatTheOriginHadGivenUp() throws IOException {
    origin.script(
        "/base/again",
        exchange -> {
          if (exchange.isOnReusedConnection()) {
            exchange.hangUp();
          } else {
            exchange.reply(200, "fine");
          }
        });
    for (int i = 0; i < 20; i++) {
      assertThat(node.get("/again").text()).isEqualTo("fine");
    }
    assertThat(origin.requests("/base/again")).anyMatch(Exchange::isOnReusedConnection);
  }

  @Test
  void bytesAfterAResponsesEndDoNotSpoilTheNextRequest() throws IOException {
    origin.script(
        "/base/surplus",
        exchange -> exchange.raw("HTTP/1.1 200 OK\r\nContent-Length: 4\r\n\r\nbody and more"));
    for (int i = 0; i < 10; i++) {
      assertThat(node.send("POST", "/surplus", new byte[1]).text()).isEqualTo("body");
    }
  }

  @Test
  void anInterimResponseIsNotTakenForTheFinalOne() throws IOException {
    origin.script(
        "/base/hints",
        exchange -> {
          exchange.raw(
              "HTTP/1.1 102 Processing\r\n\r\nHTTP/1.1 103 Early Hints\r\nLink: </a>\r\n\r\n");
          exchange.reply(200, "final");
        });
    assertThat(node.get("/hints").text()).isEqualTo("final");
  }

  @Test
  void tellsTheOriginWhoAsks() throws IOException {
    origin.script("/base/who", exchange -> exchange.reply(200, ""));
    node.send(
        "POST",
        "/who",
        new byte[0],
        "X-Forwarded-For: 192.0.2.1",
        "X-Forwarded-Proto: https",
        "Via: 1.1 phone");
    Exchange seen = origin.requests("/base/who").get(0);
    assertThat(seen.header("x-forwarded-for")).isEqualTo("192.0.2.1, 127.0.0.1");
    assertThat(seen.header("x-forwarded-proto")).isEqualTo("http");
    assertThat(seen.header("forwarded")).startsWith("for=127.0.0.1;proto=http;host=");
    assertThat(seen.header("via")).startsWith("1.1 phone, 1.1 7seas");
  }

  @Test
  void anUnreachableOriginGives502AndALoopIsCaught() throws IOException {
    TestNode stranded =
        rig.node("stranded").flag("origin", "http://127.0.0.1:" + FreePorts.next()).launch();
    TestNode looped = rig.node("looped");
    looped.flag("origin", looped.url()).start();
    Download response = stranded.awaitReady().get("/x");
    assertThat(response.status()).isEqualTo(502);
    assertThat(response.text()).contains("cannot be reached");
    assertThat(looped.get("/x").status()).isEqualTo(508);
    stranded.kill();
    looped.kill();
  }
}
