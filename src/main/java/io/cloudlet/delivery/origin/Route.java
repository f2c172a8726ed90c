package io.cloudlet.delivery.origin;

import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.exchange.Problem;
import io.vertx.core.http.RequestOptions;
import java.net.URI;
import java.util.HexFormat;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Maps request targets to URLs at one origin. Nothing that a client sends can name another. */
public final class Route {
  private static final Pattern ABSOLUTE_FORM = Pattern.compile("(?i)https?://[^/?#]*");
  // In any spelling that some server takes for "..".
  private static final Pattern PARENT_SEGMENT =
      Pattern.compile("(?i)(/|\\\\|%2f|%5c)(\\.|%2e){2}(/|\\\\|%2f|%5c|;|%3b|$)");
  private static final HexFormat HEX = HexFormat.of().withUpperCase();

  private final String base;
  private final String basePath;
  private final String host;
  private final int port;
  private final boolean tls;

  /** {@code origin} has no query and no final slash. */
  public Route(URI origin) {
    base = origin.toString();
    basePath = origin.getRawPath();
    tls = origin.getScheme().equals("https");
    // URI.getHost refuses names with an underscore, which container networks have.
    String authority = origin.getRawAuthority();
    int colon = authority.lastIndexOf(':');
    boolean hasPort = colon > authority.lastIndexOf(']');
    host = hasPort ? authority.substring(0, colon) : authority;
    port = hasPort ? Integer.parseInt(authority.substring(colon + 1)) : tls ? 443 : 80;
  }

  /**
   * The URL at the origin, which is also the cache key. Throws a {@link Problem} for a bad target.
   */
  public String urlOf(String target) {
    String path = target.startsWith("/") ? target : pathOfAbsolute(target);
    int query = path.indexOf('?');
    if (!basePath.isEmpty()
        && PARENT_SEGMENT.matcher(query < 0 ? path : path.substring(0, query)).find()) {
      throw new Problem(400, "The path may not have a '..' segment.");
    }
    return base + escaped(path);
  }

  private static String pathOfAbsolute(String target) {
    Matcher start = ABSOLUTE_FORM.matcher(target);
    if (!start.lookingAt()) {
      throw new Problem(400, "The request target must be a path that starts with '/'.");
    }
    String rest = target.substring(start.end());
    return rest.startsWith("/") ? rest : "/" + rest;
  }

  private static String escaped(String path) {
    StringBuilder escaped = new StringBuilder(path.length());
    for (int i = 0; i < path.length(); i++) {
      char c = path.charAt(i);
      if (c <= ' ' || c == 0x7F || c == '#') {
        throw new Problem(
            400, "The request target may not have a space, a control character or a '#'.");
      } else if (c > 0x7F) {
        escaped.append('%').append(HEX.toHexDigits((byte) c));
      } else {
        escaped.append(c);
      }
    }
    return escaped.toString();
  }

  /** The target by which a client asks for the URL, or null if the URL is not at this origin. */
  public @Nullable String clientTargetOf(String url) {
    return url.startsWith(base) && url.startsWith("/", base.length())
        ? url.substring(base.length())
        : null;
  }

  /**
   * Points a redirect within the origin back at the cache, so that the client does not go around
   * it.
   */
  public String relocated(String location) {
    boolean isPath = location.startsWith("/") && !location.startsWith("//");
    String target =
        clientTargetOf(
            isPath ? base.substring(0, base.length() - basePath.length()) + location : location);
    // To a browser, two slashes start the name of another host.
    return target == null || target.startsWith("//") || target.startsWith("/\\")
        ? location
        : target;
  }

  RequestOptions requestFor(String url) {
    String target = clientTargetOf(url);
    if (target == null) {
      throw new OriginFailure("The URL is not at this node's origin.");
    }
    return new RequestOptions().setHost(host).setPort(port).setSsl(tls).setURI(basePath + target);
  }
}
