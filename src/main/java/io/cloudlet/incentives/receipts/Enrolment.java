package io.cloudlet.incentives.receipts;

/**
 * A node's public key, as a JWK (RFC 8037).
 *
 * @param kid the site, a slash, and the node
 */
public record Enrolment(String kty, String crv, String kid, String x) {
  /** Throws an {@link IllegalArgumentException} that says what is wrong. */
  public Enrolment {
    if (!"OKP".equals(kty) || !"Ed25519".equals(crv) || x == null || !x.matches(Receipt.KEY)) {
      throw new IllegalArgumentException(
          "it is no Ed25519 public key, as 'cloudlet receipts key' prints one");
    }
    if (kid == null || !kid.matches(Receipt.NAME + "/" + Receipt.NAME)) {
      throw new IllegalArgumentException("its kid must be SITE/NODE");
    }
  }

  public static Enrolment of(String site, String node, NodeKey key) {
    return new Enrolment("OKP", "Ed25519", site + "/" + node, key.publicKey());
  }
}
