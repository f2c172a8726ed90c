package io.cloudlet.rig;

import com.nimbusds.jose.jwk.JWK;
import com.nimbusds.jose.jwk.JWKSet;
import io.cloudlet.security.token.TokenClaims;
import io.cloudlet.security.token.TokenSigner;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;

/** A provider's signing key, and the tokens of its clients. */
public final class Provider {
  private final JWK key = TokenSigner.newKey();

  public String publicKeys(Path folder) throws IOException {
    return Files.writeString(folder.resolve("keys.json"), new JWKSet(key).toString(true))
        .toString();
  }

  public String privateKey(Path folder) throws IOException {
    return Files.writeString(folder.resolve("private.jwk"), key.toJSONString()).toString();
  }

  public String token(TokenClaims grant) {
    return TokenSigner.sign(grant, List.of(key));
  }

  public String tokenOf(String subject) {
    return token(new TokenClaims(subject, false, List.of(), 0, tomorrow()));
  }

  public String tokenFor(String... paths) {
    return token(new TokenClaims("", false, List.of(paths), 0, tomorrow()));
  }

  public String fieldOf(String subject) {
    return "Authorization: Bearer " + tokenOf(subject);
  }

  public static long tomorrow() {
    return Instant.now().plus(Duration.ofDays(1)).toEpochMilli();
  }
}
