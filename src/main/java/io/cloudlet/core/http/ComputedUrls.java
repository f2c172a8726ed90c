package io.cloudlet.core.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.security.MessageDigest;
import java.util.Base64;

/**
 * Names the results of computations: the URL, then '#', the method, ':' and a digest of the
 * request. A purge of the URL covers them all.
 */
public final class ComputedUrls {
  private ComputedUrls() {}

  /** {@code described} is all that says how to read the body. */
  public static String urlOf(String url, String method, String described, byte[] body) {
    MessageDigest digest = Variants.sha256();
    digest.update((described.length() + ":" + described).getBytes(UTF_8));
    return url
        + "#"
        + method
        + ":"
        + Base64.getUrlEncoder().withoutPadding().encodeToString(digest.digest(body));
  }

  // A slice's version is in lower case.
  public static boolean namedBy(String url) {
    int mark = url.indexOf('#');
    return mark >= 0 && mark + 1 < url.length() && Character.isUpperCase(url.charAt(mark + 1));
  }
}
