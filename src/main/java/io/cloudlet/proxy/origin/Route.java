package io.cloudlet.proxy.origin;

import static java.util.Objects.requireNonNull;

import com.github.benmanes.caffeine.cache.Cache;
import com.github.benmanes.caffeine.cache.Caffeine;
import io.cloudlet.config.CacheRules;
import io.cloudlet.config.RouteSettings;
import io.cloudlet.core.cost.Tariff;
import io.cloudlet.core.http.ComputedUrls;
import io.cloudlet.core.http.Headers;
import io.cloudlet.core.http.UrlSpelling;
import io.cloudlet.proxy.message.OriginFailure;
import java.net.URI;
import java.util.List;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Maps request targets to URLs at one origin. Any thread may use it.
 *
 * <p>A URL here is the origin's URL, preceded by the route's name and a '|' if the route has a
 * name. Two routes to one origin therefore keep their copies and their rules separate. {@link
 * CacheKeys} makes its cache key.
 *
 * <p>A configured route may lead to more than one server: to the host that was asked for, to a host
 * that its pages link to, or to another registry. Each of those is a route of its own, with the
 * configured route as its {@link #root}, and exists only for a server on the root's lists.
 */
public final class Route {
  static final char NAME_END = '|';

  private static final int MAX_SERVERS = 1024;
  private static final Pattern PLAIN_SERVER =
      Pattern.compile(
          "https?://(?:[a-z0-9_-]++(?:\\.[a-z0-9_-]++){0,20}+|\\[[0-9a-f:.]++])(?::\\d{1,5})?");
  private static final int MAX_SERVER_LENGTH = 270;

  private final RouteSettings settings;
  private final Route root;
  private final boolean ownOrigin;
  private final URI originUri;
  private final Endpoint origin;
  private final String base;
  private final String basePath;
  private final String stripped;

  private final @Nullable Tariff tariff;
  private final Cache<String, Route> byServer;
  private final RuleMatcher matcher;

  Route(RouteSettings settings) {
    this(settings, null, true, settings.origin(), settings.stripPrefix() ? settings.prefix() : "");
  }

  private Route(
      RouteSettings settings,
      @Nullable Route root,
      boolean ownOrigin,
      URI originUri,
      String stripped) {
    this.settings = settings;
    this.ownOrigin = ownOrigin;
    this.originUri = originUri;
    this.stripped = stripped;
    origin = requireNonNull(Endpoint.of(originUri.toString()));
    base = nameStart() + originUri;
    basePath = originUri.getRawPath();

    tariff =
        root != null
            ? root.tariff
            : settings.prices() == null
                ? null
                : new Tariff(settings.name().isEmpty() ? "/" : settings.name(), settings.prices());
    byServer =
        root != null
            ? root.byServer
            : Caffeine.newBuilder().maximumSize(MAX_SERVERS).executor(Runnable::run).build();
    matcher = root != null ? root.matcher : new RuleMatcher();
    this.root = root == null ? this : root;
  }

  private String nameStart() {
    return settings.name().isEmpty() ? "" : settings.name() + NAME_END;
  }

  public RouteSettings settings() {
    return settings;
  }

  /** Returns the route as it was configured. */
  Route root() {
    return root;
  }

  Endpoint origin() {
    return origin;
  }

  URI originUri() {
    return originUri;
  }

  /**
   * Whether this is the origin that the operator configured, and so gets the operator's
   * credentials.
   */
  boolean hasOwnOrigin() {
    return ownOrigin;
  }

  /**
   * Whether a preset took this route's host from its origin. It then also answers at the node's own
   * address.
   */
  boolean isPresetMirror() {
    return !settings.preset().isEmpty() && settings.host().equals(origin.authority());
  }

  boolean isChosenByClient() {
    return !origin.sharesServerWith(root.origin);
  }

  /** Returns the route's own prices, or null if the site's apply. */
  @Nullable Tariff tariff() {
    return tariff;
  }

  /**
   * Returns the root's route to a further server, such as {@code https://example.org}, or null if
   * it has none.
   */
  @Nullable Route toServer(String server) {
    Route known = byServer.getIfPresent(server);
    Route made = known != null ? known : root.newRouteTo(server);
    if (known == null && made != null) {
      byServer.put(server, made);
    }
    return made;
  }

  private @Nullable Route newRouteTo(String server) {
    Endpoint endpoint =
        server.length() <= MAX_SERVER_LENGTH && PLAIN_SERVER.matcher(server).matches()
            ? Endpoint.of(server)
            : null;
    if (endpoint == null || !endpoint.server().equals(server)) {
      return null;
    }
    if (settings.forwardsToHost()
        && endpoint.tls() == origin.tls()
        && endpoint.port() == origin.port()
        && servesHost(endpoint.host())) {
      return new Route(
          settings, this, true, URI.create(settings.originAt(endpoint.host())), stripped);
    }
    if (settings.registry() != null
        && endpoint.tls()
        && endpoint.isAmong(settings.registry().others())) {
      return new Route(
          settings,
          this,
          false,
          URI.create(server + "/v2"),
          settings.prefix() + "/" + endpoint.authority());
    }
    return endpoint.isAmong(settings.linkedHosts())
        ? new Route(
            settings,
            this,
            false,
            URI.create(server),
            settings.prefix() + "/~" + server.replace("://", "/"))
        : null;
  }

  private boolean servesHost(String host) {
    return settings.hosts().stream().anyMatch(pattern -> hostMatches(pattern, host));
  }

  /** Returns the route to the host that a client asked for, or null if that is no valid name. */
  @Nullable Route toHost(String host) {
    return toServer(new Endpoint(origin.tls(), host, origin.port(), "").server());
  }

  /** Returns the rules for one of this route's URLs or cache keys. */
  public CacheRules rulesOf(String url) {
    RegistryPath inRegistry = registryPathOf(url);
    if (inRegistry != null && inRegistry.isByDigest()) {
      return requireNonNull(settings.registry()).byDigest();
    }
    return settings.pathRules().isEmpty() ? settings.rules() : matcher.rulesOf(url, this);
  }

  /** Returns null unless the route leads to a registry, and the URL to a repository's content. */
  public @Nullable RegistryPath registryPathOf(String url) {
    return settings.registry() == null ? null : RegistryPath.of(restOf(url));
  }

  /** Returns the path and query of a URL or a cache key, below the origin's base path. */
  public String restOf(String url) {
    return CacheKeys.isShared(url) ? CacheKeys.pathIn(url) : url.substring(base.length());
  }

  /**
   * Whether the object can be fetched from its cache key alone, which is so if the key holds the
   * whole URL and the object is not a computed result.
   */
  public boolean isFetchedByKey(String url) {
    return !CacheKeys.isShared(url)
        && !ComputedUrls.namedBy(url)
        && rulesOf(url).ignoreQuery().isEmpty();
  }

  /**
   * Returns the host that a token is checked against. A client can send any {@code Host}, so it is
   * empty unless the route is selected by host.
   */
  public String hostServed(String requestedHost) {
    return settings.hosts().isEmpty() ? "" : Routes.nameIn(requestedHost);
  }

  /** Returns the path at the origin under which all of this route's URLs lie. */
  String originPathPrefix() {
    return basePath + (stripped.isEmpty() ? settings.prefix() : "");
  }

  /** Returns the prefix that all of this route's URLs start with. */
  String start() {
    return base + "/";
  }

  /**
   * Returns the prefixes of all this route's cache keys. Those of a root take in its further
   * servers.
   */
  List<String> keyStarts() {
    boolean hasOthers =
        settings.forwardsToHost()
            || settings.registry() != null
            || !settings.linkedHosts().isEmpty();
    List<String> own =
        hasOthers && !isChosenByClient()
            ? List.of(nameStart() + "http://", nameStart() + "https://")
            : List.of(start());
    return Stream.concat(
            own.stream(), CacheKeys.sharedNamesOf(settings).stream().map(CacheKeys::startOf))
        .toList();
  }

  boolean covers(String target) {
    String prefix = settings.prefix();
    return target.startsWith(prefix)
        && (target.length() == prefix.length()
            || "/?".indexOf(target.charAt(prefix.length())) >= 0);
  }

  static boolean hostMatches(String pattern, String host) {
    return pattern.startsWith("*")
        ? host.regionMatches(host.length() - pattern.length() + 1, pattern, 1, pattern.length() - 1)
        : host.equals(pattern);
  }

  /** Whether a '..' could lead out of what this route or one of its rules is meant to reach. */
  boolean isConfined() {
    return !basePath.isEmpty() || !settings.prefix().isEmpty() || !settings.pathRules().isEmpty();
  }

  /** Returns the start of a target that stands for the origin's base path. */
  String strippedPrefix() {
    return stripped;
  }

  String urlOf(String target) {
    String rest = target.substring(stripped.length());
    return base + (rest.startsWith("/") ? rest : "/" + rest);
  }

  /** Returns the cache key of one of this route's URLs. */
  public String keyOf(String url) {
    return CacheKeys.of(this, url, rulesOf(url));
  }

  /** Returns this route or one to a further server, whichever the URL belongs to, or null. */
  @Nullable Route holding(String url) {
    if (holds(url)) {
      return this;
    }
    int start = nameStart().length();
    int end = url.indexOf('/', start + "https://".length());
    Route other = end < 0 ? null : toServer(url.substring(start, end));
    return other != null && other.holds(url) ? other : null;
  }

  private boolean holds(String url) {
    return url.startsWith(base) && url.startsWith("/", base.length());
  }

  /**
   * Returns the request target by which a client reaches one of this route's URLs or cache keys.
   */
  public String targetOf(String url) {
    return stripped + restOf(url);
  }

  /**
   * Returns the request target that reaches an origin URL through this route, or null if none does.
   */
  @Nullable String targetOf(Endpoint endpoint) {
    if (!endpoint.sharesServerWith(origin)) {
      return null;
    }
    for (String target : List.of(endpoint.target(), UrlSpelling.normal(endpoint.target()))) {
      if (target.startsWith(basePath + "/")
          || (!stripped.isEmpty()
              && (target.equals(basePath) || target.startsWith(basePath + "?")))) {
        return stripped + target.substring(basePath.length());
      }
    }
    return null;
  }

  /** Throws an {@link OriginFailure} for a shared key, which does not say where its object is. */
  public Endpoint endpointOf(String url) {
    if (CacheKeys.isShared(url)) {
      throw new OriginFailure("Only a client knows where this object comes from.");
    }
    return origin.at(basePath + url.substring(base.length()));
  }

  Upstream upstreamOf(String url) {
    return new Upstream(endpointOf(url), isChosenByClient(), settings.parentProxy());
  }

  /**
   * Returns the operator's request headers. They may hold secrets, so no further server gets them.
   */
  Headers ownHeaders(CacheRules rules) {
    return ownOrigin ? rules.headers().request() : Headers.NONE;
  }
}
