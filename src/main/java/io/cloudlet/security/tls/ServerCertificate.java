package io.cloudlet.security.tls;

import java.net.Socket;
import java.nio.file.Path;
import java.security.Principal;
import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.time.Instant;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.X509ExtendedKeyManager;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * The certificate that the content port presents to clients. New connections get the last
 * certificate and key that were read successfully, so they can be renewed without a restart.
 */
public final class ServerCertificate extends X509ExtendedKeyManager {
  private static final Logger LOG = Logger.getLogger(ServerCertificate.class);

  // A handshake asks for the key and the chain in turn, so each identity has an alias of its own.
  private record LoadedCertificate(String alias, TlsIdentity identity) {}

  private final Path certificateFile;
  private final Path keyFile;
  private volatile List<LoadedCertificate> newestFirst;
  private volatile String warning = "";
  private long reloads;

  /** Throws an {@link IllegalArgumentException} that names the cause. */
  public ServerCertificate(Path certificateFile, Path keyFile) {
    this.certificateFile = certificateFile;
    this.keyFile = keyFile;
    newestFirst = List.of(new LoadedCertificate("0", TlsIdentity.read(certificateFile, keyFile)));
  }

  /** Reads the files again. It blocks, and is for one thread at a time. */
  public void reload() {
    LoadedCertificate current = newestFirst.get(0);
    try {
      TlsIdentity read = TlsIdentity.read(certificateFile, keyFile);
      warning = "";
      if (!read.chain().equals(current.identity().chain())) {
        newestFirst = List.of(new LoadedCertificate(Long.toString(++reloads), read), current);
        LOG.infof("Using the new certificate in %s", certificateFile);
      }
    } catch (IllegalArgumentException unusable) {
      String now = "Keeping the former certificate: " + unusable.getMessage();
      if (!now.equals(warning)) {
        LOG.warn(now);
      }
      warning = now;
    }
  }

  /** What the operator should put right, one line each. */
  public List<String> warnings(Instant now) {
    Instant end = newestFirst.get(0).identity().chain().get(0).getNotAfter().toInstant();
    return Stream.of(warning, now.isAfter(end) ? "The TLS certificate expired at " + end : "")
        .filter(line -> !line.isEmpty())
        .toList();
  }

  private Optional<TlsIdentity> named(String alias) {
    return newestFirst.stream()
        .filter(loaded -> loaded.alias().equals(alias))
        .map(LoadedCertificate::identity)
        .findFirst();
  }

  @Override
  public @Nullable String chooseEngineServerAlias(
      String keyType, Principal @Nullable [] issuers, @Nullable SSLEngine engine) {
    LoadedCertificate current = newestFirst.get(0);
    return current.identity().key().getAlgorithm().equals(keyType) ? current.alias() : null;
  }

  @Override
  public @Nullable String chooseServerAlias(
      String keyType, Principal @Nullable [] issuers, @Nullable Socket socket) {
    return chooseEngineServerAlias(keyType, issuers, null);
  }

  @Override
  public String[] getServerAliases(String keyType, Principal @Nullable [] issuers) {
    return Stream.ofNullable(chooseEngineServerAlias(keyType, issuers, null))
        .toArray(String[]::new);
  }

  @Override
  public X509Certificate @Nullable [] getCertificateChain(String alias) {
    return named(alias)
        .map(identity -> identity.chain().toArray(X509Certificate[]::new))
        .orElse(null);
  }

  @Override
  public @Nullable PrivateKey getPrivateKey(String alias) {
    return named(alias).map(TlsIdentity::key).orElse(null);
  }

  @Override
  public String[] getClientAliases(String keyType, Principal @Nullable [] issuers) {
    return new String[0];
  }

  @Override
  public @Nullable String chooseClientAlias(
      String[] keyTypes, Principal @Nullable [] issuers, @Nullable Socket socket) {
    return null;
  }
}
