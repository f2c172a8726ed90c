package io.cloudlet.proxy.peer;

import io.cloudlet.cluster.SiteTls;
import io.netty.handler.ssl.OpenSsl;
import io.vertx.core.net.JdkSSLEngineOptions;
import io.vertx.core.net.KeyCertOptions;
import io.vertx.core.net.OpenSSLEngineOptions;
import io.vertx.core.net.TCPSSLOptions;
import io.vertx.core.net.TrustOptions;
import java.util.Set;

/** The TLS options of the peer port, which are the same for client and server. */
final class PeerTls {
  private PeerTls() {}

  /**
   * Enables TLS, with BoringSSL if it loads. The JDK's ciphers are slow until they are
   * JIT-compiled, and even then copy each record.
   */
  static <T extends TCPSSLOptions> T secure(T options, SiteTls tls) {
    options
        .setSsl(true)
        .setSslEngineOptions(
            OpenSsl.isAvailable() ? new OpenSSLEngineOptions() : new JdkSSLEngineOptions())
        .setEnabledSecureTransportProtocols(Set.of(SiteTls.PROTOCOL))
        .setKeyCertOptions(KeyCertOptions.wrap(tls.keys()))
        .setTrustOptions(TrustOptions.wrap(tls.trust()));
    return options;
  }
}
