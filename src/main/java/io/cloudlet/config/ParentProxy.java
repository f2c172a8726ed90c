package io.cloudlet.config;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNullElse;

import java.net.URLDecoder;
import java.util.Optional;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * An HTTP proxy through which origins are reached. Its text form hides the password.
 *
 * @param user empty if the proxy needs no credentials
 */
public record ParentProxy(String host, int port, String user, String password) {
  private static final Pattern URL =
      Pattern.compile(
          "(?i)(?:http://)?(?:([^:/@]+)(?::(.*))?@)?(?:\\[([0-9a-f:.]+)]|([\\w.-]+))(?::(\\d+))?/?");

  /** Parses a URL. The result is empty for an empty text and for {@code none}. */
  static Optional<ParentProxy> of(String text) {
    if (text.isEmpty() || text.equalsIgnoreCase("none")) {
      return Optional.empty();
    }
    Matcher url = URL.matcher(text);
    if (!url.matches()) {
      throw new IllegalArgumentException(
          "expected a URL such as http://user:password@proxy.example.org:3128, or none");
    }
    return Optional.of(
        new ParentProxy(
            requireNonNullElse(url.group(3), url.group(4)),
            url.group(5) == null ? 80 : SettingParsers.port(url.group(5)),
            decoded(url.group(1)),
            decoded(url.group(2))));
  }

  // A password is often pasted without its escapes, so a stray percent sign stands for itself.
  private static String decoded(@Nullable String text) {
    return text == null
        ? ""
        : URLDecoder.decode(
            text.replaceAll("%(?!\\p{XDigit}{2})", "%25").replace("+", "%2B"), UTF_8);
  }

  @Override
  public String toString() {
    return "http://" + SettingParsers.authority(host, port);
  }
}
