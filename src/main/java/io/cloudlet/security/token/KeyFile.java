package io.cloudlet.security.token;

import static java.nio.charset.StandardCharsets.UTF_16;
import static java.nio.charset.StandardCharsets.UTF_16BE;
import static java.nio.charset.StandardCharsets.UTF_16LE;
import static java.nio.charset.StandardCharsets.UTF_8;

import com.nimbusds.jose.JOSEException;
import com.nimbusds.jose.JWSAlgorithm;
import com.nimbusds.jose.jwk.ECKey;
import com.nimbusds.jose.jwk.JWK;
import com.nimbusds.jose.jwk.JWKSet;
import com.nimbusds.jose.jwk.KeyOperation;
import com.nimbusds.jose.jwk.KeyUse;
import com.nimbusds.jose.jwk.RSAKey;
import com.nimbusds.jose.util.JSONObjectUtils;
import io.cloudlet.config.UsageException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.text.ParseException;
import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/**
 * Reads keys from a JWKS, a JWK or PEM. Each failure is an {@link IllegalArgumentException} that
 * names the file.
 */
public final class KeyFile {
  private static final int MAX_FILE = 1024 * 1024;
  private static final int MIN_RSA_BITS = 2048;

  private KeyFile() {}

  /** The keys that tokens can be signed with; at least one. */
  public static List<JWK> read(Path file) {
    return requireUsable(readAll(file), file);
  }

  /** Keys of any kind. It is empty only for a well-formed key set. */
  static List<JWK> readAll(Path file) {
    String text = textOf(file).strip();
    try {
      return !text.startsWith("{")
          ? ofPem(text)
          : JSONObjectUtils.parse(text).containsKey("keys")
              ? JWKSet.parse(text).getKeys()
              : List.of(JWK.parse(text));
    } catch (ParseException | JOSEException | RuntimeException e) {
      String detail = e instanceof ParseException ? ": " + e.getMessage() : "";
      throw new IllegalArgumentException(
          file + " is cut short, or is no JWKS, JWK or PEM key" + detail, e);
    }
  }

  static List<JWK> requireUsable(List<JWK> keys, Path file) {
    List<JWK> usable = keys.stream().filter(KeyFile::isUsable).toList();
    if (usable.isEmpty()) {
      throw new IllegalArgumentException(
          file
              + " has no elliptic-curve key, and no RSA key of 2048 bits or more, to sign with"
              + (keys.stream().anyMatch(KeyFile::isStrong)
                  ? "; the 'use', 'key_ops' or 'alg' of its keys rules that out"
                  : ""));
    }
    return usable;
  }

  /** Whether the key is strong enough, and none of its members reserves it for another job. */
  static boolean isUsable(JWK key) {
    Set<KeyOperation> operations = key.getKeyOperations();
    JWSAlgorithm.Family family =
        key instanceof ECKey ? JWSAlgorithm.Family.EC : JWSAlgorithm.Family.RSA;
    return isStrong(key)
        && (key.getKeyUse() == null || key.getKeyUse().equals(KeyUse.SIGNATURE))
        && (operations == null
            || operations.contains(KeyOperation.VERIFY)
            || operations.contains(KeyOperation.SIGN))
        && (key.getAlgorithm() == null
            || family.contains(JWSAlgorithm.parse(key.getAlgorithm().getName())));
  }

  private static boolean isStrong(JWK key) {
    return key instanceof ECKey || (key instanceof RSAKey && key.size() >= MIN_RSA_BITS);
  }

  private static List<JWK> ofPem(String text) throws JOSEException {
    List<JWK> keys = new ArrayList<>();
    String plain =
        text.replaceAll("[^ -~\r\n]", "")
            .lines()
            .map(String::strip)
            .collect(Collectors.joining("\n"));
    Matcher block =
        Pattern.compile("(?s)-----BEGIN ([A-Z ]*(?:KEY|CERTIFICATE))-----.*?-----END \\1-----")
            .matcher(plain);
    while (block.find()) {
      keys.add(JWK.parseFromPEMEncodedObjects(block.group()));
    }
    if (keys.isEmpty()) {
      throw new JOSEException("no PEM block");
    }
    return keys;
  }

  // PowerShell writes UTF-16. The text starts with ASCII, so a zero byte gives the order away.
  private static Charset charsetOf(byte[] bytes) {
    if (bytes.length < 2) {
      return UTF_8;
    }
    boolean hasByteOrderMark = bytes[0] == (byte) 0xFF || bytes[0] == (byte) 0xFE;
    return hasByteOrderMark ? UTF_16 : bytes[0] == 0 ? UTF_16BE : bytes[1] == 0 ? UTF_16LE : UTF_8;
  }

  private static String textOf(Path file) {
    try (InputStream in = Files.newInputStream(file)) {
      byte[] bytes = in.readNBytes(MAX_FILE + 1);
      if (bytes.length > MAX_FILE) {
        throw new IOException("it may have at most 1 MiB");
      }
      return new String(bytes, charsetOf(bytes))
          .replaceAll("[\\x00\\p{Cf}]", "")
          .replace('\u00A0', ' ');
    } catch (IOException e) {
      throw new IllegalArgumentException(
          "cannot read " + file + ": " + UsageException.reasonOf(e), e);
    }
  }
}
