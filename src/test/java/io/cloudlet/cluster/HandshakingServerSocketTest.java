package io.cloudlet.cluster;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.cloudlet.rig.Rig;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.util.ArrayList;
import java.util.List;
import javax.net.ssl.SSLSocket;
import javax.net.ssl.SSLSocketFactory;
import org.junit.jupiter.api.Test;

class HandshakingServerSocketTest {
  private static final InetAddress LOOPBACK = InetAddress.getLoopbackAddress();

  private static SSLSocketFactory socketsOf(String site) {
    return SiteTls.derive(Rig.SECRET, site).context().getSocketFactory();
  }

  @Test
  void onlyAMemberIsAcceptedHoweverManyStrangersCameFirst() throws IOException {
    List<Socket> clients = new ArrayList<>();
    try (ServerSocket server = new HandshakingServerSocket(socketsOf("site"))) {
      server.bind(new InetSocketAddress(LOOPBACK, 0));
      for (int i = 0; i < 200; i++) {
        clients.add(new Socket(LOOPBACK, server.getLocalPort()));
      }
      Socket ofAnotherSite = socketsOf("other").createSocket(LOOPBACK, server.getLocalPort());
      clients.add(ofAnotherSite);
      assertThatThrownBy(() -> ofAnotherSite.getInputStream().read())
          .isInstanceOf(IOException.class);
      Socket member = socketsOf("site").createSocket(LOOPBACK, server.getLocalPort());
      clients.add(member);
      member.getOutputStream().write(7);
      try (SSLSocket accepted = (SSLSocket) server.accept()) {
        assertThat(accepted.getInputStream().read()).isEqualTo(7);
        assertThat(accepted.getSession().getPeerCertificates()).isNotEmpty();
      }
      assertThat(clients.get(0).getInputStream().read()).isEqualTo(-1);
    } finally {
      for (Socket client : clients) {
        client.close();
      }
    }
  }
}
