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
 * Maps request targets to URLs at one origin. Nothing that a client sends can name another.
 *
 * <p>A URL here is the one at the origin, after the route's name and a bar if it has a name. So two
 * routes to one origin keep their copies, and their rules, apart.
 */
public final class Route {
  static final char NAME_END = '|';

  private final RouteSettings settings;
  private final Endpoint origin;
  private final String base;
  private final String basePath;
  private final String stripped;
  private final String territory;
  private final @Nullable Tariff tariff;

  Route(RouteSettings settings) {
    this.settings = settings;
    origin = requireNonNull(Endpoint.of(settings.origin().toString()));
    base = (settings.name().isEmpty() ? "" : settings.name() + NAME_END) + settings.origin();
    basePath = settings.origin().getRawPath();
    stripped = settings.stripPrefix() ? settings.prefix() : "";
    territory =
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

  /** Null if the site's prices hold. */
  @Nullable Tariff tariff() {
    return tariff;
  }

  /** Whether the key is all that the origin needs: it has no parameter left out, and no body. */
  public boolean isFetchedByKey(String url) {
    return settings.ignoreQuery().isEmpty() && !ComputedUrls.namedBy(url);
  }

  /**
   * Whether release 0.1.0 may have stored the response through a redirect, with no record of who
   * may follow that. It must not serve unconfirmed.
   */
  public boolean mayHideRedirect(String url, ResponseHead head) {
    return !settings.followRedirects().isEmpty()
        && url.equals(SliceManifest.wholeUrlOf(url))
        && RedirectTarget.isUnknownIn(head);
  }

  /** Whether some spelling of a request to this route could reach what the other guards. */
  boolean borders(Route guarded) {
    return origin.sharesServerWith(guarded.origin)
        && guarded.territory.length() >= territory.length();
  }

  /** The path at the origin, as the most lenient server would read it; null if it climbs. */
  @Nullable String readingOf(String url) {
    int query = url.indexOf('?', base.length());
    String path = url.substring(base.length(), query < 0 ? url.length() : query);
    return PercentEscapes.lenientReading(basePath.isEmpty() ? path : basePath + path);
  }

  boolean reaches(String reading) {
    return reading.startsWith(territory);
  }

  /** A client picks its {@code Host} freely, so that names a host only if it picked the route. */
  public String hostServed(String asked) {
    return settings.hosts().isEmpty() ? "" : Routes.nameIn(asked);
  }

  /** How all its URLs begin. */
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

  /** The target by which a client asks for one of this route's URLs. */
  public String targetOf(String url) {
    return stripped + url.substring(base.length());
  }

  /** The target by which a client would ask this route for a place; null if that is elsewhere. */
  @Nullable String targetOf(Endpoint place) {
    if (!place.sharesServerWith(origin)) {
      return null;
    }
    for (String target : List.of(place.target(), UrlSpelling.normal(place.target()))) {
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
