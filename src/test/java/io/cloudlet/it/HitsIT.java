package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.rig.Bytes;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.net.Socket;
import java.util.List;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Hits take a short cut past the HTTP decoder. No client may be able to tell. */
class HitsIT {
  @RegisterExtension static final Rig RIG = Rig.perClass();
  static final Origin ORIGIN = RIG.origin();
  static final TestNode NODE =
      RIG.node("a").flag("client-timeout", "3s").flag("origin-timeout", "1s");

  @BeforeAll
  static void start() throws IOException {
    NODE.start();
    ORIGIN.text("/hit", "[hit]", "X-Twice: 1", "X-Twice: caf\u00e9");
    NODE.get("/hit");
    NODE.get("/hit");
  }

  private static String get(String target) {
    return "GET " + target + " HTTP/1.1\r\nHost: x\r\n\r\n";
  }

  private static String exchange(Socket socket, String request, String end) throws IOException {
    socket.getOutputStream().write(request.getBytes(ISO_8859_1));
    StringBuilder response = new StringBuilder();
    while (!response.toString().endsWith(end)) {
      int next = socket.getInputStream().read();
      assertThat(next).as("after " + response).isNotNegative();
      response.append((char) next);
    }
    return response.toString().replaceAll("(Age: |ttl=)\\d+", "$1");
  }

  @Test
  void bothWaysSendTheSameBytes() throws IOException {
    String unchanged =
        get("/hit")
            .replace("Host", "If-None-Match: " + NODE.get("/hit").header("ETag") + "\r\nHost");
    for (String request : List.of(get("/hit"), get("/hit").replace("GET", "HEAD"), unchanged)) {
      String end = request.equals(get("/hit")) ? "[hit]" : "\r\n\r\n";
      try (Socket socket = NODE.connect("port")) {
        assertThat(exchange(socket, request, end))
            .contains("detail=local")
            .isEqualTo(exchange(socket, request.replace("Host: ", "Host:\t"), end));
      }
    }
  }

  @Test
  void aHitNeverOvertakesAnEarlierRequestNorIsTakenFromABody() throws Exception {
    ORIGIN.script(
        "/slow",
        exchange -> {
          exchange.head(200, 6);
          Thread.sleep(300);
          exchange.raw("[slow]");
        });
    ORIGIN.script("/echo", exchange -> exchange.reply(200, "[" + exchange.body().length + "]"));
    try (Socket socket = NODE.connect("port")) {
      exchange(socket, get("/hit"), "[hit]");
      exchange(socket, get("/slow"), "\r\n\r\n");
      assertThat(exchange(socket, get("/hit"), "[hit]")).startsWith("[slow]HTTP/1.1 200");
      exchange(
          socket,
          "POST /echo HTTP/1.1\r\nHost: x\r\nExpect: 100-continue\r\nContent-Length: "
              + get("/hit").length()
              + "\r\n\r\n",
          "\r\n\r\n");
      assertThat(exchange(socket, get("/hit"), "]")).endsWith("[" + get("/hit").length() + "]");
    }
  }

  @Test
  void hitsFromDiskKeepTheirOrderWhenTheClientDoesNotWait() throws IOException {
    try (Socket socket = NODE.connect("port")) {
      socket.setTcpNoDelay(true);
      for (int round = 0; round < 30; round++) {
        ORIGIN.text("/disk/" + round, "[disk]");
        NODE.get("/disk/" + round);
        NODE.awaitIdle();
        socket.getOutputStream().write(get("/disk/" + round).getBytes(ISO_8859_1));
        assertThat(exchange(socket, get("/hit"), "[hit]"))
            .containsOnlyOnce("[disk]")
            .doesNotContain("fwd=");
      }
    }
  }

  @Test
  void hitsKeepAConnectionOpenAndSilenceEndsIt() throws Exception {
    try (Socket socket = NODE.connect("port")) {
      for (int round = 0; round < 40; round++) {
        exchange(socket, get("/hit"), "[hit]");
        Thread.sleep(100);
      }
      assertThat(socket.getInputStream().read()).isNegative();
    }
  }

  @Test
  void largeHitsArriveWholeAndGiveTheirMemoryBack() throws IOException {
    byte[] body = ORIGIN.file("/large", Bytes.MIB);
    for (int round = 0; round < 4; round++) {
      NODE.get("/large").assertServes(body, "origin", "local");
      NODE.begin("/large").read(10).leave();
    }
    NODE.purge("{'urls': ['/large']}");
    eventually(() -> assertThat(NODE.stat("/store/memoryUsed")).isLessThan(Bytes.MIB));
  }
}
