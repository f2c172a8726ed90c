package io.cloudlet.security.token;

import static java.util.Objects.requireNonNullElse;

import com.nimbusds.jwt.JWTClaimsSet;
import java.time.Instant;
import java.util.Date;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The claims of a token that a node uses.
 *
 * @param subject the owner of VM states; empty if the token names no one
 * @param readsAllStates whether it is another site's token, which may read every owner's VM states
 * @param paths what it gives access to on routes that require a token, as written
 * @param expires in epoch milliseconds, as is {@code notBefore}
 */
public record TokenClaims(
    String subject, boolean readsAllStates, List<String> paths, long notBefore, long expires) {
  private static final String SITE_SCOPE = "cloudlet:site";

  /** Throws an {@link IllegalArgumentException} that says what is wrong. */
  static TokenClaims of(JWTClaimsSet claims) {
    if (claims.getExpirationTime() == null) {
      throw new IllegalArgumentException("The token has no expiry ('exp').");
    }
    String subject = requireNonNullElse(claims.getSubject(), "");
    if (!subject.matches("\\P{Cc}{0,128}")) {
      throw new IllegalArgumentException(
          "The token's subject has more than 128 characters, or a control character.");
    }
    return new TokenClaims(
        subject,
        claims.getClaim("scope") instanceof String scope
            && List.of(scope.split(" ", -1)).contains(SITE_SCOPE),
        pathsIn(claims.getClaim("paths")),
        claims.getNotBeforeTime() == null
            ? 0
            : claims.getNotBeforeTime().toInstant().toEpochMilli(),
        claims.getExpirationTime().toInstant().toEpochMilli());
  }

  private static List<String> pathsIn(@Nullable Object claim) {
    return claim instanceof List<?> all
        ? all.stream().map(String::valueOf).toList()
        : Stream.ofNullable(claim).map(String::valueOf).toList();
  }

  JWTClaimsSet claims() {
    return new JWTClaimsSet.Builder()
        .subject(subject.isEmpty() ? null : subject)
        .claim("scope", readsAllStates ? SITE_SCOPE : null)
        .claim("paths", paths.isEmpty() ? null : paths)
        .expirationTime(Date.from(Instant.ofEpochMilli(expires)))
        .build();
  }
}
