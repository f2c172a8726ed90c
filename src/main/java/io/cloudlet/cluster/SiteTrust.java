package io.cloudlet.cluster;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import java.net.Socket;
import java.security.MessageDigest;
import java.security.PublicKey;
import java.security.cert.CertificateException;
import java.security.cert.X509Certificate;
import java.time.Duration;
import java.util.List;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.X509ExtendedTrustManager;
import org.jboss.logging.Logger;

/** Trusts only the site's own key, and warns the operator about nodes that present another. */
final class SiteTrust extends X509ExtendedTrustManager {
  private static final Logger LOG = Logger.getLogger(SiteTrust.class);
  private static final String A_CALLER = "a node that called";

  private final byte[] siteKey;
  private final Cache<String, String> warnings =
      Caffeine.newBuilder().maximumSize(32).expireAfterAccess(Duration.ofMinutes(1)).build();

  SiteTrust(PublicKey siteKey) {
    this.siteKey = siteKey.getEncoded();
  }

  List<String> warnings() {
    return warnings.asMap().values().stream().sorted().toList();
  }

  private void check(X509Certificate[] chain, String who) throws CertificateException {
    if (chain.length > 0 && MessageDigest.isEqual(chain[0].getPublicKey().getEncoded(), siteKey)) {
      warnings.invalidate(who);
      return;
    }
    String warning =
        "Cannot join "
            + who
            + ": its cluster secret (CLOUDLET_CLUSTER_SECRET) or its site name differs from this node's";
    if (warnings.asMap().putIfAbsent(who, warning) == null) {
      LOG.error(warning);
    }
    throw new CertificateException(warning);
  }

  @Override
  public void checkServerTrusted(X509Certificate[] chain, String authType, Socket socket)
      throws CertificateException {
    check(chain, socket.getInetAddress().getHostAddress() + ":" + socket.getPort());
  }

  @Override
  public void checkServerTrusted(X509Certificate[] chain, String authType, SSLEngine engine)
      throws CertificateException {
    check(chain, engine.getPeerHost() + ":" + engine.getPeerPort());
  }

  @Override
  public void checkServerTrusted(X509Certificate[] chain, String authType)
      throws CertificateException {
    check(chain, "a node");
  }

  @Override
  public void checkClientTrusted(X509Certificate[] chain, String authType, Socket socket)
      throws CertificateException {
    check(chain, A_CALLER);
  }

  @Override
  public void checkClientTrusted(X509Certificate[] chain, String authType, SSLEngine engine)
      throws CertificateException {
    check(chain, A_CALLER);
  }

  @Override
  public void checkClientTrusted(X509Certificate[] chain, String authType)
      throws CertificateException {
    check(chain, A_CALLER);
  }

  @Override
  public X509Certificate[] getAcceptedIssuers() {
    return new X509Certificate[0];
  }
}
