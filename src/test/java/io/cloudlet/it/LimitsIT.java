package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.cloudlet.rig.Bytes;
import io.cloudlet.rig.Download;
import io.cloudlet.rig.Hold;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Limits on clients, and the access log. */
class LimitsIT {
  @RegisterExtension static final Rig rig = Rig.perClass();
  static final Origin origin = rig.origin();
  static final Path log = rig.folder().resolve("access.log");
  static final TestNode node = rig.node("a");

  @BeforeAll
  static void start() throws IOException {
    node.flag("max-upload", "100kB")
        .flag("max-connections", "20")
        .flag("client-timeout", "6s")
        .flag("origin-timeout", "2s")
        .flag("access-log", log.toString())
        .start();
    origin.file("/warm", 1);
    eventually(() -> assertThat(node.get("/warm").status()).isEqualTo(200));
  }

  @Test
  void anUploadPastTheLimitIsRefusedBeforeItIsSent() throws IOException {
    origin.script("/up", exchange -> exchange.reply(200, "got " + exchange.body().length));
    String start = "PUT /up HTTP/1.1\r\nHost: x\r\nConnection: close\r\nExpect: 100-continue\r\n";
    assertThat(node.raw(start + "Content-Length: 100001\r\n\r\n"))
        .startsWith("HTTP/1.1 413")
        .contains("at most 100000 bytes");
    assertThat(origin.requests("/up")).isEmpty();
    assertThat(node.raw(start + "Content-Length: 100000\r\n\r\n" + "x".repeat(100_000)))
        .startsWith("HTTP/1.1 100")
        .endsWith("got 100000");
    assertThat(
            node.raw(start + "Transfer-Encoding: chunked\r\n\r\n186a1\r\n" + "x".repeat(100_001)))
        .contains("HTTP/1.1 413");
  }

  @Test
  void aConnectionPastTheLimitIsToldWhy() throws IOException {
    List<Socket> held = new ArrayList<>();
    eventually(
        () -> {
          for (int i = 0; i < 20; i++) {
            held.add(node.connect("port"));
          }
          assertThat(node.raw("GET /warm HTTP/1.0\r\n\r\n"))
              .startsWith("HTTP/1.1 503")
              .contains("Retry-After", "as many connections");
        });
    for (Socket socket : held) {
      socket.close();
    }
    eventually(() -> assertThat(node.raw("GET /warm HTTP/1.0\r\n\r\n")).contains(" 200 "));
  }

  @Test
  void aRequestNeedsJustOneHost() throws IOException {
    for (String hosts : List.of("", "Host: a\r\nHost: b\r\n")) {
      assertThat(node.raw("GET /warm HTTP/1.1\r\nConnection: close\r\n" + hosts + "\r\n"))
          .contains(" 400 ", "one Host field");
    }
  }

  @Test
  void aMovingTransferOutlastsTheTimeoutThatEndsAStalledOne() throws Exception {
    byte[] piece = Bytes.random(1, 64 * Bytes.KIB);
    origin.script(
        "/endless",
        exchange -> {
          exchange.head(200, 1L << 40, "Cache-Control: no-store");
          while (true) {
            exchange.send(piece, 0, piece.length);
          }
        });
    try (Socket silent = node.connect("port")) {
      Download moving = node.begin("/endless").read(piece.length);
      Download stalled = node.begin("/endless").read(1);
      eventually(
          () -> {
            Bytes.assertSame(moving.stream().readNBytes(piece.length), piece);
            assertThat(node.stat("/openTransfers")).isEqualTo(1);
          });
      assertThatThrownBy(stalled::finish).isInstanceOf(IOException.class);
      moving.read(32 * Bytes.MIB).leave();
      assertThat(silent.getInputStream().read()).isEqualTo(-1);
    }
  }

  @Test
  void theLogHasTheCombinedFormatAndTheSourceAndFollowsARotation() throws IOException {
    origin.file("/logged", 1234);
    node.get("/logged", "Referer: http://page/", "User-Agent: test/1");
    eventually(
        () ->
            assertThat(Files.readString(log))
                .containsPattern(
                    "(?m)^127\\.0\\.0\\.1 - - \\[\\d\\d/\\w{3}/\\d{4}(:\\d\\d){3} \\+0000] \"GET /logged HTTP/1.1\" 200 1234 \"http://page/\" \"test/1\" origin$"));

    Files.move(log, rig.folder().resolve("access.log.1"));
    node.raw("GET /logged HTTP/1.0\r\nRange: bytes=0-9\r\nUser-Agent: a\" \\ \u00e9\r\n\r\n");
    node.raw("nonsense\r\n\r\n");
    origin.script("/left", exchange -> new Hold().await());
    try (Socket socket = node.connect("port")) {
      socket.getOutputStream().write("HEAD /left HTTP/1.0\r\n\r\n".getBytes(UTF_8));
      eventually(() -> assertThat(origin.requests("/left")).hasSize(1));
    }
    eventually(
        () ->
            assertThat(log)
                .exists()
                .content()
                .contains(
                    "\"GET /logged HTTP/1.0\" 206 10 \"-\" \"a\\x22 \\x5C \\xE9\" local\n",
                    "\"-\" 400 ",
                    "\"HEAD /left HTTP/1.0\" 499 0 \"-\" \"-\" -\n"));
  }
}
