package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.rig.Bytes;
import io.cloudlet.rig.Download;
import io.cloudlet.rig.Exchange;
import io.cloudlet.rig.Hold;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.io.InputStream;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** What a site holds serves while its link is down. */
class OfflineIT {
  @RegisterExtension final Rig rig = Rig.perTest();
  final Origin origin = rig.origin();
  final TestNode a = rig.node("a");
  final TestNode b = rig.node("b");

  private void expired(String target, String directives) {
    origin.script(
        target, exchange -> exchange.reply(200, "kept", "Cache-Control: " + directives, "Age: 30"));
  }

  private static Download head(TestNode node, String target) throws IOException {
    return node.send("HEAD", target, new byte[0]);
  }

  @Test
  void aNodeThatComesBackAloneServesItsFreshCopiesAsUnconfirmed() throws Exception {
    rig.startSite(a, b);
    byte[] large = origin.file("/large", 3 * Bytes.MIB);
    origin.text("/purged", "old");
    expired("/expired", "max-age=1");
    for (String target : List.of("/large", "/purged", "/expired")) {
      a.get(target);
    }
    a.purge("{'urls': ['/purged'], 'soft': true}");
    a.awaitIdle();
    a.kill();
    b.kill();
    origin.close();
    Files.write(a.dataDir().resolve("format"), new byte[16]);

    a.start();
    Download copy = a.get("/large");
    copy.assertServes(large, "local");
    assertThat(copy.header("Cache-Status")).contains("; unconfirmed;");
    assertThat(head(a, "/large").header("Cache-Status")).contains("; unconfirmed;");
    assertThat(a.get("/purged").status()).isEqualTo(502);
    assertThat(a.get("/expired").text()).contains("502", "--stale-if-error");
    assertThat(a.cli("status").exitStatus()).isZero();
    assertThat(a.stats().get("warnings").toString())
        .contains(origin.url() + " has been down since 20");
    assertThat(a.call("GET", "/q/metrics", "").text())
        .containsPattern(
            "cloudlet_origin_down_since_seconds\\{origin=\"" + origin.url() + "\",?} [1-9]");

    a.kill();
    a.flag("unconfirmed-copies", "refuse").start();
    assertThat(a.get("/large").text()).contains("502", "--unconfirmed-copies");
  }

  @Test
  void onceASilentOriginIsKnownToBeDownNothingWaitsForIt() throws Exception {
    rig.startSite(
        a.flag("origin-timeout", "2s").flag("stale-if-error", "1d"),
        b.flag("origin-timeout", "2s").flag("stale-if-error", "1d"));
    expired("/expired", "max-age=1");
    expired("/strict", "max-age=1, must-revalidate");
    b.get("/expired");
    b.get("/strict");
    eventually(() -> assertThat(b.holders("/expired")).containsExactly("b"));
    Origin.Script silent = exchange -> new Hold().await();
    Stream.of("/", "/expired", "/strict", "/new?*")
        .forEach(target -> origin.script(target, silent));
    for (Download miss : IntStream.range(0, 3).mapToObj(i -> a.begin("/new?" + i)).toList()) {
      assertThat(miss.status()).isEqualTo(504);
    }

    assertThat(a.get("/new?later").status()).isEqualTo(504);
    assertThat(head(a, "/expired").source()).isEqualTo("peer");
    a.get("/expired").assertServes("kept".getBytes(UTF_8), "peer");
    assertThat(a.get("/strict").text()).contains("504").doesNotContain("--stale-if-error");
    assertThat(origin.requests().stream().map(Exchange::path).filter(path -> !path.equals("/")))
        .hasSize(5);

    origin.text("/new?*", "back");
    origin.text("/", "");
    eventually(() -> assertThat(a.stats().get("warnings").toString()).doesNotContain("down since"));
    assertThat(a.get("/new?later").text()).isEqualTo("back");
  }

  @Test
  void neitherASilentDnsNorUnfinishedBatchesKeepAStoredFileFromServing() throws Exception {
    Path hosts = Files.writeString(rig.folder().resolve("hosts"), "127.0.0.1 localhost\n");
    a.variable("JAVA_OPTS", "-Djdk.net.hosts.file=" + hosts)
        .flag("origin-timeout", "2m")
        .withConfig("routes: [{prefix: /far, origin: 'http://far.test:" + origin.port() + "'}]")
        .start();
    byte[] body = origin.file("/stored", 3 * Bytes.MIB);
    a.get("/stored");
    // The JDK reads this file for each lookup, and a pipe that no one writes never answers.
    Files.delete(hosts);
    assertThat(new ProcessBuilder("mkfifo", hosts.toString()).start().waitFor()).isZero();

    List<Socket> clients = new ArrayList<>();
    try {
      for (int i = 0; i < 400; i++) {
        clients.add(sending("port", "GET /far/" + i + " HTTP/1.1\r\nHost: cache\r\n\r\n"));
      }
      eventually(() -> assertThat(a.stat("/openTransfers")).isEqualTo(400));
      eventually(
          () ->
              assertThat(a.begin("/far/next").statusWithin(Duration.ofSeconds(1))).isEqualTo(503));
      a.get("/stored").assertServes(body, "local");

      String unfinished =
          "POST /v1/batches HTTP/1.1\r\nHost: cache\r\nContent-Length: 1000000\r\n\r\n"
              + " ".repeat(900_000);
      List<Socket> batches = new ArrayList<>();
      for (int i = 0; i < 20; i++) {
        batches.add(sending("api-port", unfinished));
      }
      clients.addAll(batches);
      eventually(() -> assertThat(batches).anyMatch(OfflineIT::wasRefused));
      assertThat(a.call("POST", "/v1/batches", "{\"urls\": [\"/stored\"]}").status())
          .isEqualTo(200);
    } finally {
      for (Socket client : clients) {
        client.close();
      }
    }
  }

  private Socket sending(String portFlag, String request) throws IOException {
    Socket socket = a.connect(portFlag);
    socket.getOutputStream().write(request.getBytes(UTF_8));
    return socket;
  }

  private static boolean wasRefused(Socket batch) {
    try {
      InputStream in = batch.getInputStream();
      return new String(in.readNBytes(in.available()), UTF_8).startsWith("HTTP/1.1 503");
    } catch (IOException closed) {
      return false;
    }
  }
}
