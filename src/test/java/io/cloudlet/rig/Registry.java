package io.cloudlet.rig;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.net.URLDecoder;
import java.security.MessageDigest;
import java.security.NoSuchAlgorithmException;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * A container registry on a scripted origin. It wants a token for everything, and keeps blobs
 * behind signed redirects.
 */
public final class Registry {
  public static final String MANIFEST_TYPE = "application/vnd.oci.image.manifest.v1+json";

  /** The token of a user who may pull everything. */
  public static final String USERS_TOKEN = "Bearer the-users-own";

  private final Origin origin;
  private final Origin storage;
  private final Set<String> privateRepositories = ConcurrentHashMap.newKeySet();
  private final AtomicInteger signatures = new AtomicInteger();

  /** With the operator's {@code ci:secret}, the token service opens private repositories too. */
  public Registry(Origin origin, Origin storage) {
    this.origin = origin;
    this.storage = storage;
    origin.script(
        "/token?*",
        exchange -> {
          String scope = URLDecoder.decode(exchange.target().replaceFirst(".*scope=", ""), UTF_8);
          boolean opens =
              !privateRepositories.contains(scope.split(":", -1)[1])
                  || "Basic Y2k6c2VjcmV0".equals(exchange.header("authorization"));
          exchange.reply(
              200, "{\"token\":\"" + (opens ? scope : "nothing") + "\",\"expires_in\":300}");
        });
  }

  public static String digestOf(byte[] bytes) {
    try {
      return "sha256:"
          + HexFormat.of().formatHex(MessageDigest.getInstance("SHA-256").digest(bytes));
    } catch (NoSuchAlgorithmException e) {
      throw new IllegalStateException(e);
    }
  }

  public void makePrivate(String repository) {
    privateRepositories.add(repository);
  }

  /** Adds a manifest under a tag and under its digest, which it returns. */
  public String tag(String repository, String tag, String manifest) {
    String digest = digestOf(manifest.getBytes(UTF_8));
    for (String reference : List.of(tag, digest)) {
      guarded(
          repository,
          "/manifests/" + reference,
          exchange ->
              exchange.reply(
                  200,
                  manifest,
                  "Content-Type: " + MANIFEST_TYPE,
                  "Docker-Content-Digest: " + digest,
                  "Cache-Control: private"));
    }
    return digest;
  }

  /** Serves these bytes for a digest, which need not be theirs. The storage gives no validator. */
  public void blob(String repository, String digest, byte[] bytes) {
    guarded(
        repository,
        "/blobs/" + digest,
        exchange ->
            exchange.reply(
                307,
                "",
                "Cache-Control: no-store",
                "Location: "
                    + storage.url()
                    + "/"
                    + digest
                    + "?unknown-signer="
                    + signatures.incrementAndGet()));
    storage.script("/" + digest + "?*", exchange -> serveRanges(exchange, bytes));
  }

  /** Answers with the bytes or a range of them, and with no validator or lifetime. */
  public static void serveRanges(Exchange exchange, byte[] bytes) throws IOException {
    Matcher range =
        Pattern.compile("bytes=(\\d+)-(\\d*)").matcher(String.valueOf(exchange.header("range")));
    if (!range.matches()) {
      exchange.reply(200, bytes, "Accept-Ranges: bytes");
      return;
    }
    int from = Integer.parseInt(range.group(1));
    int to =
        range.group(2).isEmpty()
            ? bytes.length
            : Math.min(bytes.length, Integer.parseInt(range.group(2)) + 1);
    exchange.reply(
        206,
        Arrays.copyOfRange(bytes, from, to),
        "Content-Range: bytes " + from + "-" + (to - 1) + "/" + bytes.length);
  }

  private void guarded(String repository, String path, Origin.Script script) {
    String scope = "repository:" + repository + ":pull";
    origin.script(
        "/v2/" + repository + path,
        exchange -> {
          if (List.of("Bearer " + scope, USERS_TOKEN)
              .contains(String.valueOf(exchange.header("authorization")))) {
            script.answer(exchange);
          } else {
            exchange.reply(
                401,
                "{}",
                "WWW-Authenticate: Bearer realm=\""
                    + origin.url()
                    + "/token\",service=\"test\",scope=\""
                    + scope
                    + "\"");
          }
        });
  }
}
