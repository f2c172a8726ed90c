package io.cloudlet.security.tls;

import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.cloudlet.rig.Certificates;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class TlsIdentityTest {
  @TempDir Path folder;
  private final Certificates authority = new Certificates();

  private TlsIdentity read(String text, Charset charset) throws IOException {
    Path file = Files.writeString(folder.resolve("node.pem"), text, charset);
    return TlsIdentity.read(file, file);
  }

  @ParameterizedTest
  @ValueSource(strings = {"RSA", "EC", "Ed25519"})
  void readsABundleAsPeopleSaveIt(String algorithm) throws IOException {
    Certificates.Issued issued = authority.issue(algorithm);
    String clean = Certificates.pem(authority.root(), issued.key(), issued.certificate());
    for (TlsIdentity identity :
        List.of(
            read(clean, UTF_8),
            read("\uFEFF" + clean.replace("\n", " \r\n"), UTF_16LE),
            read("Bag Attributes: caf\u00e9\n" + clean.indent(2), UTF_8),
            read(clean.replace("-\n-", "--").strip(), UTF_8))) {
      assertThat(identity.chain()).containsExactly(issued.certificate(), authority.root());
    }
  }

  @Test
  void namesWhatIsWrong() throws IOException {
    Certificates.Issued issued = authority.issue("EC");
    String certificate = Certificates.pem(issued.certificate());
    Map.of(
            "",
            "has no PEM certificate",
            certificate,
            "has no PEM private key",
            certificate.substring(0, 200),
            "is cut short",
            certificate + Certificates.pem(authority.issue("EC").key()),
            "is not the RSA, EC or EdDSA key of a certificate",
            "x".repeat(1_100_000),
            "at most 1 MiB")
        .forEach(
            (text, cause) ->
                assertThatThrownBy(() -> read(text, UTF_8))
                    .isInstanceOf(IllegalArgumentException.class)
                    .hasMessageContainingAll("node.pem", cause));
  }
}
