package io.cloudlet.proxy.origin;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.core.http.UrlSpelling;
import java.net.URL;
import java.util.List;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** The scheme, host, port and request target of one upstream request. */
public record Endpoint(boolean tls, String host, int port, String target) {
  // java.net.URI rejects host names with an underscore, which container networks use.
  private static final Pattern URL =
      Pattern.compile(
          "(?i)(https?)://(\\[[0-9a-f:.]+]|[\\w.-]+)(?::(\\d{1,5}))?([/?][!-~&&[^#]]*+)?(?:#.*)?");

  /** Null unless the text is an absolute http or https URL, in ASCII and without a user name. */
  public static @Nullable Endpoint of(String url) {
    Matcher parts = URL.matcher(url);
    if (!parts.matches()) {
      return null;
    }
    boolean tls = parts.group(1).equalsIgnoreCase("https");
    int port = parts.group(3) == null ? usualPort(tls) : Integer.parseInt(parts.group(3));
    String target = requireNonNullElse(parts.group(4), "");
    return port > 65_535
        ? null
        : new Endpoint(
            tls,
            parts.group(2).toLowerCase(Locale.ROOT),
            port,
            target.startsWith("/") ? target : "/" + target);
  }

  private static int usualPort(boolean tls) {
    return tls ? 443 : 80;
  }

  /**
   * Resolves a reference, such as a {@code Location}, against this URL. It is null if malformed.
   */
  public @Nullable Endpoint resolve(String reference) {
    String scheme = tls ? "https:" : "http:";
    if (reference.startsWith("//") || reference.matches("(?s)[A-Za-z][A-Za-z0-9+.-]*:.*")) {
      Endpoint named = of(reference.startsWith("//") ? scheme + reference : reference);
      return named == null ? null : named.at(UrlSpelling.withoutDotSegments(named.target));
    }
    String path = target.split("\\?", 2)[0];
    String start =
        reference.startsWith("/")
            ? ""
            : reference.isEmpty() || reference.startsWith("#")
                ? target
                : reference.startsWith("?") ? path : path.substring(0, path.lastIndexOf('/') + 1);
    return of(
        scheme + "//" + host + ":" + port + UrlSpelling.withoutDotSegments(start + reference));
  }

  public String url() {
    return server() + target;
  }

  /** Returns the URL without its target. */
  String server() {
    return (tls ? "https://" : "http://") + authority();
  }

  /** Returns the host, and the port if it is unusual. */
  String authority() {
    return host + (port == usualPort(tls) ? "" : ":" + port);
  }

  Endpoint at(String otherTarget) {
    return new Endpoint(tls, host, port, otherTarget);
  }

  boolean sharesServerWith(Endpoint other) {
    return tls == other.tls
        && port == other.port
        && Routes.nameIn(host).equals(Routes.nameIn(other.host));
  }

  /** Whether the server is in the list. A listed host without a port means the default port. */
  public boolean isAmong(List<String> hosts) {
    return hosts.stream()
        .anyMatch(
            listed ->
                Route.hostMatches(listed, host + ":" + port)
                    || (port == usualPort(tls) && Route.hostMatches(listed, host)));
  }
}
