package io.cloudlet.it;

import static io.cloudlet.rig.Waiting.eventually;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.cluster.SiteTls;
import io.cloudlet.rig.Certificates;
import io.cloudlet.rig.Download;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import java.io.IOException;
import java.net.Socket;
import java.net.SocketException;
import java.nio.file.Files;
import java.util.List;
import javax.net.ssl.KeyManager;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLException;
import javax.net.ssl.TrustManager;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.extension.RegisterExtension;

/** Who may join a site or read from it, and which origins a node believes. */
class SecurityIT {
  @RegisterExtension final Rig rig = Rig.perTest();
  final Origin origin = rig.origin();

  @Test
  void aNodeWithTheWrongSecretNeitherJoinsNorReadsAndSaysWhy() throws Exception {
    TestNode member = rig.node("member");
    rig.startSite(member);
    byte[] body = origin.file("/page", 1000);
    member.get("/page");
    TestNode stranger =
        rig.node("stranger")
            .variable("CLOUDLET_CLUSTER_SECRET", "another-sites-long-secret")
            .flag("join", "127.0.0.1:" + member.port("cluster-port"))
            .start();

    eventually(
        () ->
            assertThat(stranger.command().output())
                .contains("Cannot join", "cluster secret")
                .doesNotContain("another-sites-long-secret"));
    assertThat(stranger.stats().get("warnings").toString()).contains("cluster secret");
    stranger.get("/page").assertServes(body, "origin");
    assertThat(member.members()).containsExactly("member");
    assertThat(stranger.members()).containsExactly("stranger");

    SiteTls right = SiteTls.derive(Rig.SECRET, "default");
    assertThat(askPeerPort(member, right.keys().getKeyManagers(), right)).startsWith("HTTP/1.1 ");
    assertThat(
            askPeerPort(
                member, SiteTls.derive("a guess", "default").keys().getKeyManagers(), right))
        .isEmpty();
    assertThat(askPeerPort(member, new KeyManager[0], right)).isEmpty();
    for (String port : List.of("peer-port", "cluster-port")) {
      try (Socket plain = member.connect(port)) {
        assertThat(exchange(plain)).doesNotContain("HTTP");
      }
    }
  }

  // The client believes the server in every case, so that only the server's check is tested.
  private static String askPeerPort(TestNode node, KeyManager[] keys, SiteTls site)
      throws Exception {
    SSLContext context = SSLContext.getInstance(SiteTls.PROTOCOL);
    context.init(keys, new TrustManager[] {site.trust()}, null);
    try (Socket socket =
        context
            .getSocketFactory()
            .createSocket(node.connect("peer-port"), "127.0.0.1", node.port("peer-port"), true)) {
      return exchange(socket);
    }
  }

  private static String exchange(Socket socket) throws IOException {
    try {
      socket.getOutputStream().write("GET /page HTTP/1.1\r\nHost: x\r\n\r\n".getBytes(UTF_8));
      return new String(socket.getInputStream().readNBytes(12), ISO_8859_1);
    } catch (SSLException | SocketException refused) {
      return "";
    }
  }

  @Test
  void anHttpsOriginNeedsATrustedCertificateForItsName() throws Exception {
    Certificates authority = new Certificates();
    String trusted =
        Files.writeString(rig.folder().resolve("ca.pem"), Certificates.pem(authority.root()))
            .toString();
    try (Origin secure = new Origin(authority.context().getServerSocketFactory())) {
      byte[] body = secure.file("/page", 300_000);

      TestNode trusting =
          rig.node("trusting")
              .flag("origin", "https://127.0.0.1:" + secure.port())
              .flag("origin-ca", trusted)
              .launch();
      TestNode wary =
          rig.node("wary").flag("origin", "https://127.0.0.1:" + secure.port()).launch();
      TestNode misnamed =
          rig.node("misnamed")
              .flag("origin", "https://localhost:" + secure.port())
              .flag("origin-ca", trusted)
              .launch();
      trusting.awaitReady().get("/page").assertServes(body, "origin");
      trusting.get("/page").assertServes(body, "local");
      for (TestNode refusing : List.of(wary, misnamed)) {
        Download response = refusing.awaitReady().get("/page");
        assertThat(response.status()).isEqualTo(502);
        assertThat(response.text()).contains("certificate");
      }
    }
  }
}
