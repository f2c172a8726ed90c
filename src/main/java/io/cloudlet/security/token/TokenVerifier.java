package io.cloudlet.security.token;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import com.nimbusds.jose.JOSEException;
import com.nimbusds.jose.crypto.ECDSAVerifier;
import com.nimbusds.jose.crypto.RSASSAVerifier;
import com.nimbusds.jose.jwk.ECKey;
import com.nimbusds.jose.jwk.JWK;
import com.nimbusds.jwt.JWTClaimsSet;
import com.nimbusds.jwt.SignedJWT;
import java.nio.file.Path;
import java.text.ParseException;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.stream.Stream;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * Checks tokens against a file of public keys. A valid signature is cached, but the token's times
 * are checked on every call. Any thread may call it.
 */
public final class TokenVerifier {
  private static final Logger LOG = Logger.getLogger(TokenVerifier.class);
  private static final int MAX_TOKEN = 8192;
  private static final int MAX_CACHED_CHARS = 8 << 20;
  private static final Duration MAX_CLOCK_SKEW = Duration.ofMinutes(1);

  /** The claims of a token whose signature is valid, with its paths parsed for reuse. */
  public record VerifiedToken(TokenClaims grant, List<PathScope> scopes) {
    /**
     * Whether the token gives access to the URL. {@code host} is a bare name in lower case, and
     * {@code path} must have no {@code ..} segments.
     */
    public boolean allows(String host, String path) {
      for (PathScope scope : scopes) {
        if (scope.covers(host, path)) {
          return true;
        }
      }
      return false;
    }
  }

  // The keys and the cache are replaced together, so that a token is forgotten when its key is
  // removed.
  private record TrustedKeys(
      List<JWK> keys, ExpectedClaims claims, Cache<String, VerifiedToken> checked) {
    TrustedKeys(List<JWK> keys, ExpectedClaims claims) {
      this(
          keys,
          claims,
          Caffeine.newBuilder()
              .maximumWeight(MAX_CACHED_CHARS)
              .<String, VerifiedToken>weigher((token, verified) -> 3 * token.length())
              .build());
    }
  }

  private final Path file;
  private volatile TrustedKeys trusted;
  private volatile String warning = "";

  /**
   * Throws an {@link IllegalArgumentException} that names the cause. An empty key set is no
   * mistake, so that a node can restart while all keys are revoked.
   */
  public TokenVerifier(Path file) {
    this.file = file;
    List<JWK> all = KeyFile.readAll(file);
    trusted =
        new TrustedKeys(
            publicKeys(all.isEmpty() ? all : KeyFile.requireUsable(all, file)), ExpectedClaims.ANY);
  }

  private static List<JWK> publicKeys(List<JWK> all) {
    return all.stream().filter(KeyFile::isUsable).map(JWK::toPublicJWK).toList();
  }

  /** From now on a token must have these claims, even one that was checked before. */
  public synchronized void expect(ExpectedClaims claims) {
    trusted = new TrustedKeys(trusted.keys(), claims);
  }

  /**
   * Reads the key file again, which blocks. A readable file replaces all keys, even with none. An
   * unreadable one may be half written, and changes nothing.
   */
  public synchronized void reload() {
    try {
      List<JWK> keys = publicKeys(KeyFile.readAll(file));
      warning = "";
      if (!keys.equals(trusted.keys())) {
        trusted = new TrustedKeys(keys, trusted.claims());
        LOG.infof("Using the new token keys in %s", file);
      }
    } catch (IllegalArgumentException unusable) {
      warning = "Keeping the former token keys: " + unusable.getMessage();
    }
  }

  public List<String> warnings() {
    String noKeys =
        trusted.keys().isEmpty()
            ? "Every client's token is refused: " + file + " has no usable key"
            : "";
    return Stream.of(warning, noKeys).filter(line -> !line.isEmpty()).toList();
  }

  /**
   * Throws an {@link IllegalArgumentException} that says what is wrong, and never quotes the token.
   */
  public VerifiedToken check(String token, long now) {
    TrustedKeys current = trusted;
    VerifiedToken verified = current.checked().getIfPresent(token);
    if (verified == null) {
      TokenClaims claims = verify(token, current);
      verified = new VerifiedToken(claims, scopesOf(claims));
      current.checked().put(token, verified);
    }
    return requireValidAt(verified, now);
  }

  /** As {@link #check}, but null if the signature is yet to be checked. It takes no lock. */
  public @Nullable VerifiedToken checkIfKnown(String token, long now) {
    VerifiedToken verified = trusted.checked().policy().getIfPresentQuietly(token);
    return verified == null ? null : requireValidAt(verified, now);
  }

  private static List<PathScope> scopesOf(TokenClaims claims) {
    try {
      return claims.paths().stream().map(PathScope::of).toList();
    } catch (IllegalArgumentException wrong) {
      throw new IllegalArgumentException(
          "The token's 'paths' must be paths such as /films, with no query.", wrong);
    }
  }

  private static VerifiedToken requireValidAt(VerifiedToken verified, long now) {
    TokenClaims claims = verified.grant();
    if (now >= claims.expires()) {
      throw new IllegalArgumentException(
          "The token expired at " + Instant.ofEpochMilli(claims.expires()) + ".");
    }
    if (now + MAX_CLOCK_SKEW.toMillis() < claims.notBefore()) {
      throw new IllegalArgumentException(
          "The token is not valid before " + Instant.ofEpochMilli(claims.notBefore()) + ".");
    }
    return verified;
  }

  private static TokenClaims verify(String token, TrustedKeys trusted) {
    SignedJWT jwt;
    JWTClaimsSet claims;
    try {
      jwt = SignedJWT.parse(token.length() > MAX_TOKEN ? "" : token);
      claims = jwt.getJWTClaimsSet();
    } catch (ParseException | RuntimeException e) {
      throw new IllegalArgumentException(
          "The token is not this node's, and is no signed JWT of at most 8 KiB.", e);
    }
    String id = jwt.getHeader().getKeyID();
    if (trusted.keys().stream()
        .filter(key -> id == null || key.getKeyID() == null || id.equals(key.getKeyID()))
        .noneMatch(key -> signs(key, jwt))) {
      throw new IllegalArgumentException("The token is not signed by a key that this node trusts.");
    }
    trusted.claims().check(claims);
    return TokenClaims.of(claims);
  }

  private static boolean signs(JWK key, SignedJWT jwt) {
    // A key that names its algorithm signs with no other (RFC 8725, 3.1).
    if (key.getAlgorithm() != null && !key.getAlgorithm().equals(jwt.getHeader().getAlgorithm())) {
      return false;
    }
    try {
      return jwt.verify(
          key instanceof ECKey curve
              ? new ECDSAVerifier(curve)
              : new RSASSAVerifier(key.toRSAKey()));
    } catch (JOSEException ofAnotherAlgorithm) {
      return false;
    }
  }
}
