package io.cloudlet.it;

import static io.cloudlet.rig.TestParentProxy.LOGIN;
import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.rig.Certificates;
import io.cloudlet.rig.EchoServer;
import io.cloudlet.rig.FreePorts;
import io.cloudlet.rig.NameServer;
import io.cloudlet.rig.Origin;
import io.cloudlet.rig.RawConnection;
import io.cloudlet.rig.Rig;
import io.cloudlet.rig.TestNode;
import io.cloudlet.rig.TestParentProxy;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.stream.Stream;
import javax.net.ssl.SNIHostName;
import javax.net.ssl.SSLContext;
import javax.net.ssl.SSLParameters;
import javax.net.ssl.SSLSocket;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.extension.RegisterExtension;

/**
 * The site of {@link WaysInIT}, with its servers and the means to talk to it. Node A connects
 * directly. Node B has a parent proxy and a limit on its backhaul.
 */
abstract class WaysInSite {
  @RegisterExtension static final Rig RIG = Rig.perClass();
  static final Origin ORIGIN = RIG.origin();
  static final TestNode A = RIG.node("a");
  static final TestNode B = RIG.node("b");
  static final Path LOG = RIG.folder().resolve("access.log");

  static SSLContext tls;
  static Origin secure;
  static EchoServer echo;
  static NameServer dns;
  static TestParentProxy parent;

  @BeforeAll
  static void start() throws Exception {
    Certificates authority = new Certificates();
    Certificates.Issued own = authority.issue("EC");
    Path pem =
        Files.writeString(
            RIG.folder().resolve("node.pem"), Certificates.pem(own.key(), own.certificate()));
    Path root =
        Files.writeString(RIG.folder().resolve("root.pem"), Certificates.pem(authority.root()));
    tls = authority.context();
    secure = new Origin(tls.getServerSocketFactory());
    echo = new EchoServer();
    parent = new TestParentProxy();
    dns = new NameServer(InetAddress.getLoopbackAddress(), 0);
    Stream.of("a.cdn", "echo", "plain", "secure", "loop", "closed")
        .forEach(name -> dns.publish(name + ".example", List.of(InetAddress.getLoopbackAddress())));
    String routes =
        """
        routes:
          - {host: '*.cdn.example', origin: 'http://{host}:$origin', parent-proxy: none}
          - {host: loop.example, origin: 'http://{host}:$node'}
          - {host: shop.example, prefix: /images, origin: 'http://127.0.0.1:$origin'}
          - {prefix: /far, origin: 'http://far.example:$origin', parent-proxy: 'http://$login@$parent'}
          - {prefix: /tls, origin: 'https://127.0.0.1:$secure', parent-proxy: 'http://$login@$parent'}
          - {prefix: /wrong, origin: 'http://near.example', parent-proxy: 'http://site:guess@$parent'}
          - {prefix: /wrong-tls, origin: 'https://far.example', parent-proxy: 'http://site:guess@$parent'}
          - {prefix: /refused, origin: 'https://forbidden.example', parent-proxy: 'http://$login@$parent'}
          - {prefix: /down, origin: 'http://unreachable.example', parent-proxy: 'http://$login@$parent'}
        """
            .replace("$origin", "" + ORIGIN.port())
            .replace("$secure", "" + secure.port())
            .replace("$node", "" + A.port("port"))
            .replace("$login", LOGIN)
            .replace("$parent", parent.address());
    for (TestNode node : List.of(A, B)) {
      int sniPort = FreePorts.next();
      node.withConfig(routes)
          .flag("origin", "")
          .flag("origin-ca", root.toString())
          .flag("origin-dns", "127.0.0.1:" + dns.port())
          .flag("allow-upstreams", "127.0.0.0/8")
          .flag("allow-clients", "127.0.0.1")
          .flag("sni-port", "" + sniPort)
          .flag(
              "tunnel-hosts",
              "echo.example:%d,plain.example:%d,secure.example:%d,loop.example:%d,*.forbidden.example,unknown.example"
                  .formatted(echo.port(), ORIGIN.port(), secure.port(), sniPort));
    }
    A.flag("access-log", LOG.toString())
        .flag("tls-cert", pem.toString())
        .flag("tls-port", "" + FreePorts.next());
    B.flag("parent-proxy", "http://" + LOGIN + "@" + parent.address())
        .flag("backhaul-rate", "1MB/s");
    RIG.startSite(A, B);
  }

  @AfterAll
  static void stop() throws IOException {
    secure.close();
    echo.close();
    parent.close();
    dns.close();
  }

  static String request(String line, String host) {
    return line + " HTTP/1.1\r\nHost: " + host + "\r\nConnection: close\r\n\r\n";
  }

  static String connectTo(String authority) {
    return request("CONNECT " + authority, authority);
  }

  static void write(Socket socket, String text) throws IOException {
    socket.getOutputStream().write(text.getBytes(ISO_8859_1));
  }

  static String rest(Socket socket) throws IOException {
    return new String(socket.getInputStream().readAllBytes(), ISO_8859_1);
  }

  static Socket tunnelToEcho(Socket socket) throws IOException {
    write(socket, connectTo("echo.example:" + echo.port()));
    assertThat(RawConnection.headFrom(socket)).startsWith("HTTP/1.1 200");
    return socket;
  }

  static SSLSocket withTls(Socket socket, String name) throws IOException {
    SSLSocket secured = (SSLSocket) tls.getSocketFactory().createSocket(socket, name, 443, true);
    SSLParameters parameters = secured.getSSLParameters();
    parameters.setServerNames(List.of(new SNIHostName(name)));
    secured.setSSLParameters(parameters);
    secured.startHandshake();
    return secured;
  }
}
