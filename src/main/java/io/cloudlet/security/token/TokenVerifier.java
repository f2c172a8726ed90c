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
 * Checks tokens against a file of public keys. A signature is checked once; the times are checked
 * always.
 */
public final class TokenVerifier {
  private static final Logger LOG = Logger.getLogger(TokenVerifier.class);
  private static final int MAX_TOKEN = 8192;
  private static final int REMEMBERED_CHARS = 8 << 20;
  private static final Duration CLOCKS_MAY_DIFFER = Duration.ofMinutes(1);

  /** A grant whose signature is good, ready for many requests. */
  public record VerifiedToken(TokenClaims grant, List<PathScope> scopes) {
    /** {@code host} is a bare name in lower case, and {@code path} does not climb. */
    public boolean opens(String host, String path) {
      for (PathScope scope : scopes) {
        if (scope.covers(host, path)) {
          return true;
        }
      }
      return false;
    }
  }

  // One object, so that a token that a removed key signed is forgotten with the key.
  private record TrustedKeys(
      List<JWK> keys, ExpectedClaims claims, Cache<String, VerifiedToken> checked) {
    TrustedKeys(List<JWK> keys, ExpectedClaims claims) {
      this(
          keys,
          claims,
          Caffeine.newBuilder()
              .maximumWeight(REMEMBERED_CHARS)
              .<String, VerifiedToken>weigher((token, pass) -> 3 * token.length())
              .build());
    }
  }

  private final Path file;
  private volatile TrustedKeys trust;
  private volatile String trouble = "";

  /**
   * Throws an {@link IllegalArgumentException} that names the cause. An empty key set is no
   * mistake, so that a node can restart while all keys are revoked.
   */
  public TokenVerifier(Path file) {
    this.file = file;
    List<JWK> all = KeyFile.readAll(file);
    trust =
        new TrustedKeys(
            publicKeys(all.isEmpty() ? all : KeyFile.requireUsable(all, file)), ExpectedClaims.ANY);
  }

  private static List<JWK> publicKeys(List<JWK> all) {
    return all.stream().filter(KeyFile::isUsable).map(JWK::toPublicJWK).toList();
  }

  /** From now on a token must have these claims, even one that was checked before. */
  public synchronized void expect(ExpectedClaims claims) {
    trust = new TrustedKeys(trust.keys(), claims);
  }

  /**
   * Blocks. A file that can be read replaces all keys, even with none. One that cannot may be half
   * written, and changes nothing.
   */
  public synchronized void reload() {
    try {
      List<JWK> keys = publicKeys(KeyFile.readAll(file));
      trouble = "";
      if (!keys.equals(trust.keys())) {
        trust = new TrustedKeys(keys, trust.claims());
        LOG.infof("Using the new token keys in %s", file);
      }
    } catch (IllegalArgumentException unusable) {
      trouble = "Keeping the former token keys: " + unusable.getMessage();
    }
  }

  public List<String> warnings() {
    String noKeys =
        trust.keys().isEmpty()
            ? "Every client's token is refused: " + file + " has no usable key"
            : "";
    return Stream.of(trouble, noKeys).filter(line -> !line.isEmpty()).toList();
  }

  /**
   * Throws an {@link IllegalArgumentException} that says what is wrong, and never quotes the token.
   */
  public VerifiedToken check(String token, long now) {
    TrustedKeys current = trust;
    VerifiedToken pass = current.checked().getIfPresent(token);
    if (pass == null) {
      TokenClaims grant = verified(token, current);
      pass = new VerifiedToken(grant, scopesOf(grant));
      current.checked().put(token, pass);
    }
    return inTime(pass, now);
  }

  /** As {@link #check}, but null if the signature is yet to be checked. It takes no lock. */
  public @Nullable VerifiedToken checkIfKnown(String token, long now) {
    VerifiedToken pass = trust.checked().policy().getIfPresentQuietly(token);
    return pass == null ? null : inTime(pass, now);
  }

  private static List<PathScope> scopesOf(TokenClaims grant) {
    try {
      return grant.paths().stream().map(PathScope::of).toList();
    } catch (IllegalArgumentException wrong) {
      throw new IllegalArgumentException(
          "The token's 'paths' must be paths such as /films, with no query.", wrong);
    }
  }

  private static VerifiedToken inTime(VerifiedToken pass, long now) {
    TokenClaims grant = pass.grant();
    if (now >= grant.expires()) {
      throw new IllegalArgumentException(
          "The token expired at " + Instant.ofEpochMilli(grant.expires()) + ".");
    }
    if (now + CLOCKS_MAY_DIFFER.toMillis() < grant.notBefore()) {
      throw new IllegalArgumentException(
          "The token is not valid before " + Instant.ofEpochMilli(grant.notBefore()) + ".");
    }
    return pass;
  }

  private static TokenClaims verified(String token, TrustedKeys trust) {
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
    if (trust.keys().stream()
        .filter(key -> id == null || key.getKeyID() == null || id.equals(key.getKeyID()))
        .noneMatch(key -> signs(key, jwt))) {
      throw new IllegalArgumentException("The token is not signed by a key that this node trusts.");
    }
    trust.claims().check(claims);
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
