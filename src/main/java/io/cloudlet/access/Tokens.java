package io.cloudlet.access;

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
public final class Tokens {
  private static final Logger LOG = Logger.getLogger(Tokens.class);
  private static final int LONGEST_TOKEN = 8192;
  private static final int REMEMBERED_CHARS = 8 << 20;
  private static final Duration CLOCKS_MAY_DIFFER = Duration.ofMinutes(1);

  /** A grant whose signature is good, ready for many requests. */
  public record Pass(Grant grant, List<PathScope> scopes) {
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
  private record Trust(List<JWK> keys, Cache<String, Pass> checked) {
    Trust(List<JWK> keys) {
      this(
          keys,
          Caffeine.newBuilder()
              .maximumWeight(REMEMBERED_CHARS)
              .<String, Pass>weigher((token, pass) -> 3 * token.length())
              .build());
    }
  }

  private final Path file;
  private volatile Trust trust;
  private volatile String trouble = "";

  /** Throws an {@link IllegalArgumentException} that names the cause. */
  public Tokens(Path file) {
    this.file = file;
    trust = new Trust(publicKeys());
  }

  private List<JWK> publicKeys() {
    return KeyFile.read(file).stream().map(JWK::toPublicJWK).toList();
  }

  /** Blocks. One thread at a time. */
  public void reload() {
    try {
      List<JWK> keys = publicKeys();
      trouble = "";
      if (!keys.equals(trust.keys())) {
        trust = new Trust(keys);
        LOG.infof("Using the new token keys in %s", file);
      }
    } catch (IllegalArgumentException unusable) {
      trouble = "Keeping the former token keys: " + unusable.getMessage();
    }
  }

  public List<String> warnings() {
    return Stream.of(trouble).filter(line -> !line.isEmpty()).toList();
  }

  /**
   * Throws an {@link IllegalArgumentException} that says what is wrong, and never quotes the token.
   */
  public Pass check(String token, long now) {
    Trust current = trust;
    Pass pass = current.checked().getIfPresent(token);
    if (pass == null) {
      Grant grant = verified(token, current.keys());
      pass = new Pass(grant, scopesOf(grant));
      current.checked().put(token, pass);
    }
    return inTime(pass, now);
  }

  /** As {@link #check}, but null if the signature is yet to be checked. It takes no lock. */
  public @Nullable Pass checkIfKnown(String token, long now) {
    Pass pass = trust.checked().policy().getIfPresentQuietly(token);
    return pass == null ? null : inTime(pass, now);
  }

  private static List<PathScope> scopesOf(Grant grant) {
    try {
      return grant.paths().stream().map(PathScope::of).toList();
    } catch (IllegalArgumentException wrong) {
      throw new IllegalArgumentException(
          "The token's 'paths' must be paths such as /films, with no query.", wrong);
    }
  }

  private static Pass inTime(Pass pass, long now) {
    Grant grant = pass.grant();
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

  private static Grant verified(String token, List<JWK> keys) {
    SignedJWT jwt;
    JWTClaimsSet claims;
    try {
      jwt = SignedJWT.parse(token.length() > LONGEST_TOKEN ? "" : token);
      claims = jwt.getJWTClaimsSet();
    } catch (ParseException | RuntimeException e) {
      throw new IllegalArgumentException(
          "The token is not this node's, and is no signed JWT of at most 8 KiB.", e);
    }
    String id = jwt.getHeader().getKeyID();
    if (keys.stream()
        .filter(key -> id == null || key.getKeyID() == null || id.equals(key.getKeyID()))
        .noneMatch(key -> signs(key, jwt))) {
      throw new IllegalArgumentException("The token is not signed by a key that this node trusts.");
    }
    return Grant.of(claims);
  }

  private static boolean signs(JWK key, SignedJWT jwt) {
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
