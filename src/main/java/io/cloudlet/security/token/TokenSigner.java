package io.cloudlet.security.token;

import com.nimbusds.jose.JOSEException;
import com.nimbusds.jose.JWSAlgorithm;
import com.nimbusds.jose.JWSHeader;
import com.nimbusds.jose.JWSSigner;
import com.nimbusds.jose.crypto.ECDSASigner;
import com.nimbusds.jose.crypto.RSASSASigner;
import com.nimbusds.jose.jwk.Curve;
import com.nimbusds.jose.jwk.ECKey;
import com.nimbusds.jose.jwk.JWK;
import com.nimbusds.jose.jwk.KeyUse;
import com.nimbusds.jose.jwk.gen.ECKeyGenerator;
import com.nimbusds.jwt.JWTClaimsSet;
import com.nimbusds.jwt.SignedJWT;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Makes keys and tokens. */
public final class TokenSigner {
  private TokenSigner() {}

  public static JWK newKey() {
    try {
      return new ECKeyGenerator(Curve.P_256)
          .keyUse(KeyUse.SIGNATURE)
          .algorithm(JWSAlgorithm.ES256)
          .keyIDFromThumbprint(true)
          .generate();
    } catch (JOSEException e) {
      throw new IllegalStateException("this JDK lacks the curve P-256", e);
    }
  }

  /**
   * Signs the claims with the first private key. Throws an {@link IllegalArgumentException} if
   * there is none, or if no node would accept the claims.
   */
  public static String sign(TokenClaims tokenClaims, List<JWK> keys) {
    return sign(tokenClaims, keys, null, null);
  }

  /**
   * As {@link #sign(TokenClaims, List)}, with the claims {@code aud} and {@code iss} unless null.
   */
  public static String sign(
      TokenClaims tokenClaims, List<JWK> keys, @Nullable String audience, @Nullable String issuer) {
    JWK key =
        keys.stream()
            .filter(JWK::isPrivate)
            .findFirst()
            .orElseThrow(() -> new IllegalArgumentException("the file has only public keys"));
    try {
      JWSSigner signer =
          key instanceof ECKey curve ? new ECDSASigner(curve) : new RSASSASigner(key.toRSAKey());
      JWSAlgorithm algorithm =
          signer instanceof ECDSASigner curve
              ? curve.supportedECDSAAlgorithm()
              : key.getAlgorithm() == null
                  ? JWSAlgorithm.RS256
                  : JWSAlgorithm.parse(key.getAlgorithm().getName());
      SignedJWT token =
          new SignedJWT(
              new JWSHeader.Builder(algorithm).keyID(key.getKeyID()).build(),
              new JWTClaimsSet.Builder(TokenClaims.of(tokenClaims.claims()).claims())
                  .audience(audience)
                  .issuer(issuer)
                  .build());
      token.sign(signer);
      return token.serialize();
    } catch (JOSEException e) {
      throw new IllegalArgumentException("cannot sign with the key: " + e.getMessage(), e);
    }
  }
}
