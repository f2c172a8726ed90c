package io.cloudlet.proxy.peer;

import io.cloudlet.cluster.SiteTls;
import io.netty.handler.ssl.OpenSsl;
import io.vertx.core.net.JdkSSLEngineOptions;
import io.vertx.core.net.KeyCertOptions;
import io.vertx.core.net.OpenSSLEngineOptions;
import io.vertx.core.net.TCPSSLOptions;
import io.vertx.core.net.TrustOptions;
import java.util.Set;

/** TLS on the peer port, alike for both ends. */
final class PeerTls {
  private PeerTls() {}

  /**
   * Takes BoringSSL where it loads: the JDK's ciphers crawl until they are compiled, and then copy
   * each record.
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
