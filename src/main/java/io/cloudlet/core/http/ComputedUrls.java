package io.cloudlet.core.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.MessageDigest;
import java.util.Base64;

/**
 * Builds the cache keys of computed results, which are responses to requests with a body. A key is
 * the URL, '#', the method, ':' and a digest of the request. A purge of the URL covers all its
 * results.
 */
public final class ComputedUrls {
  private ComputedUrls() {}

  /**
   * Returns a result's key. {@code bodyMetadata} holds the headers that say how to read the body.
   */
  public static String urlOf(String url, String method, String bodyMetadata, byte[] body) {
    MessageDigest digest = Variants.sha256();
    digest.update((bodyMetadata.length() + ":" + bodyMetadata).getBytes(UTF_8));
    return url
        + "#"
        + method
        + ":"
        + Base64.getUrlEncoder().withoutPadding().encodeToString(digest.digest(body));
  }

  // A slice's key also has a '#', but its version is in lower case and a method is in upper case.
  public static boolean namedBy(String url) {
    int separator = url.indexOf('#');
    return separator >= 0
        && separator + 1 < url.length()
        && Character.isUpperCase(url.charAt(separator + 1));
  }
}
