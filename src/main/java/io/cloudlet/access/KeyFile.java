package io.cloudlet.access;

import static java.nio.charset.StandardCharsets.ISO_8859_1;

import com.nimbusds.jose.JOSEException;
import com.nimbusds.jose.jwk.ECKey;
import com.nimbusds.jose.jwk.JWK;
import com.nimbusds.jose.jwk.JWKSet;
import com.nimbusds.jose.jwk.KeyUse;
import com.nimbusds.jose.jwk.RSAKey;
import com.nimbusds.jose.util.JSONObjectUtils;
import io.cloudlet.config.Refusal;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.text.ParseException;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/**
 * Reads keys from a JWKS, a JWK or PEM. Each failure is an {@link IllegalArgumentException} that
 * names the file.
 */
public final class KeyFile {
  private static final int LARGEST_FILE = 1024 * 1024;
  private static final int FEWEST_RSA_BITS = 2048;

  private KeyFile() {}

  /** The RSA and elliptic-curve keys that are not only for encryption; at least one. */
  public static List<JWK> read(Path file) {
    String text = textOf(file).strip();
    List<JWK> keys;
    try {
      keys =
          !text.startsWith("{")
              ? ofPem(text)
              : JSONObjectUtils.parse(text).containsKey("keys")
                  ? JWKSet.parse(text).getKeys()
                  : List.of(JWK.parse(text));
    } catch (ParseException | JOSEException | RuntimeException e) {
      throw new IllegalArgumentException(file + " is cut short, or is no JWKS, JWK or PEM key", e);
    }
    List<JWK> usable =
        keys.stream()
            .filter(
                key ->
                    !KeyUse.ENCRYPTION.equals(key.getKeyUse())
                        && (key instanceof ECKey
                            || (key instanceof RSAKey && key.size() >= FEWEST_RSA_BITS)))
            .toList();
    if (usable.isEmpty()) {
      throw new IllegalArgumentException(
          file + " has no elliptic-curve key, and no RSA key of 2048 bits or more, to sign with");
    }
    return usable;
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
    return keys;
  }

  // A byte-order mark may say that it is UTF-16, as PowerShell writes it.
  private static String textOf(Path file) {
    try (InputStream in = Files.newInputStream(file)) {
      byte[] bytes = in.readNBytes(LARGEST_FILE + 1);
      if (bytes.length > LARGEST_FILE) {
        throw new IOException("it may have at most 1 MiB");
      }
      return new String(bytes, ISO_8859_1)
          .replaceFirst("^(\\xEF\\xBB\\xBF|\\xFF\\xFE|\\xFE\\xFF)", "")
          .replace("\0", "");
    } catch (IOException e) {
      throw new IllegalArgumentException("cannot read " + file + ": " + Refusal.reasonOf(e), e);
    }
  }
}
