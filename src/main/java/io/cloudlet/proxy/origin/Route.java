package io.cloudlet.proxy.origin;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.cloudlet.config.RouteSettings;
import io.cloudlet.core.cost.Tariff;
import io.cloudlet.core.http.ComputedUrls;
import io.cloudlet.core.http.RedirectTarget;
import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.core.http.SliceManifest;
import io.cloudlet.core.http.UrlSpelling;
import io.cloudlet.security.token.PercentEscapes;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/**
 * Maps request targets to URLs at one origin. Nothing that a client sends can select another
 * origin. It is immutable.
 *
 * <p>A URL here is the origin's URL, preceded by the route's name and a '|' if the route has a
 * name. Two routes to one origin therefore keep their copies and their rules separate.
 */
public final class Route {
  static final char NAME_END = '|';

  private final RouteSettings settings;
  private final Endpoint origin;
  private final String base;
  private final String basePath;
  private final String stripped;
  private final String originPathPrefix;
  private final @Nullable Tariff tariff;

  Route(RouteSettings settings) {
    this.settings = settings;
    origin = requireNonNull(Endpoint.of(settings.origin().toString()));
    base = (settings.name().isEmpty() ? "" : settings.name() + NAME_END) + settings.origin();
    basePath = settings.origin().getRawPath();
    stripped = settings.stripPrefix() ? settings.prefix() : "";
    originPathPrefix =
        requireNonNullElse(
            PercentEscapes.lenientReading(
                basePath + settings.prefix().substring(stripped.length())),
            "/");
    tariff =
        settings.prices() == null
            ? null
            : new Tariff(settings.name().isEmpty() ? "/" : settings.name(), settings.prices());
  }

  public RouteSettings settings() {
    return settings;
  }

  /** Returns the route's own prices, or null if the site's apply. */
  @Nullable Tariff tariff() {
    return tariff;
  }

  /**
   * Whether the object can be fetched from its cache key alone, which is so if the route ignores no
   * query parameters and the object is not a computed result.
   */
  public boolean isFetchedByKey(String url) {
    return settings.ignoreQuery().isEmpty() && !ComputedUrls.namedBy(url);
  }

  /**
   * Whether release 0.1.0 may have stored the response through a redirect, with no record of who
   * may follow that redirect. Such a response must be revalidated before it is served.
   */
  public boolean mayHideRedirect(String url, ResponseHead head) {
    return !settings.followRedirects().isEmpty()
        && url.equals(SliceManifest.wholeUrlOf(url))
        && RedirectTarget.isUnknownIn(head);
  }

  /** Whether some spelling of a request to this route could reach content of the guarded route. */
  boolean mayOverlap(Route guarded) {
    return origin.sharesServerWith(guarded.origin)
        && guarded.originPathPrefix.length() >= originPathPrefix.length();
  }

  /**
   * Returns the path at the origin as the most lenient server would read it, or null if it has a
   * '..' segment.
   */
  @Nullable String lenientPathOf(String url) {
    int query = url.indexOf('?', base.length());
    String path = url.substring(base.length(), query < 0 ? url.length() : query);
    return PercentEscapes.lenientReading(basePath.isEmpty() ? path : basePath + path);
  }

  boolean reaches(String lenientPath) {
    return lenientPath.startsWith(originPathPrefix);
  }

  /**
   * Returns the host that a token is checked against. A client can send any {@code Host}, so it is
   * empty unless the route is selected by host.
   */
  public String hostServed(String requestedHost) {
    return settings.hosts().isEmpty() ? "" : Routes.nameIn(requestedHost);
  }

  /** Returns the prefix that all of this route's URLs start with. */
  String start() {
    return base + "/";
  }

  boolean covers(String target) {
    String prefix = settings.prefix();
    return target.startsWith(prefix)
        && (target.length() == prefix.length()
            || "/?".indexOf(target.charAt(prefix.length())) >= 0);
  }

  static boolean hostMatches(String pattern, String host) {
    return pattern.startsWith("*") ? host.endsWith(pattern.substring(1)) : host.equals(pattern);
  }

  /** Whether a '..' could lead out of what this route is meant to reach. */
  boolean isConfined() {
    return !basePath.isEmpty() || !settings.prefix().isEmpty();
  }

  String urlOf(String target) {
    String rest = target.substring(stripped.length());
    return base + (rest.startsWith("/") ? rest : "/" + rest);
  }

  /** The URL without the query parameters that the route ignores. */
  String keyOf(String url) {
    int query = settings.ignoreQuery().isEmpty() ? -1 : url.indexOf('?');
    if (query < 0) {
      return url;
    }
    String kept =
        Arrays.stream(url.substring(query + 1).split("&", -1))
            .filter(parameter -> !isIgnored(parameter.split("=", 2)[0]))
            .collect(Collectors.joining("&"));
    return url.substring(0, query) + (kept.isEmpty() ? "" : "?" + kept);
  }

  private boolean isIgnored(String parameter) {
    return settings.ignoreQuery().stream()
        .anyMatch(
            name ->
                name.endsWith("*")
                    ? parameter.startsWith(name.substring(0, name.length() - 1))
                    : parameter.equals(name));
  }

  boolean holds(String url) {
    return url.startsWith(base) && url.startsWith("/", base.length());
  }

  /** Returns the request target by which a client reaches one of this route's URLs. */
  public String targetOf(String url) {
    return stripped + url.substring(base.length());
  }

  /**
   * Returns the request target that reaches an origin URL through this route, or null if none does.
   */
  @Nullable String targetOf(Endpoint endpoint) {
    if (!endpoint.sharesServerWith(origin)) {
      return null;
    }
    for (String target : List.of(endpoint.target(), UrlSpelling.normal(endpoint.target()))) {
      if (target.startsWith(basePath + "/")) {
        return stripped + target.substring(basePath.length());
      }
      if (!stripped.isEmpty() && (target.equals(basePath) || target.startsWith(basePath + "?"))) {
        return stripped + target.substring(basePath.length());
      }
    }
    return null;
  }

  Endpoint endpointOf(String url) {
    return origin.at(basePath + url.substring(base.length()));
  }
}
