package io.cloudlet.proxy.origin;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.cloudlet.core.http.UrlSpelling;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;
import java.util.function.UnaryOperator;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Finds the cache keys for a URL that an operator or a content provider wrote, as in a purge or a
 * prefetch. The URL may be a path, a URL as clients use it, or a URL at an origin. A bare path
 * applies to every host.
 */
public final class UrlResolver {
  private static final int MAX_LENGTH = 8 * 1024;
  private static final Pattern ABSOLUTE = Pattern.compile("(?is)https?://([^/?#@]+)(.*)");
  private static final HexFormat HEX = HexFormat.of().withUpperCase();

  /** A route, and the target that a client would send to it. */
  public record ResolvedUrl(Route route, String target) {
    public String fullUrl() {
      return route.urlOf(target);
    }

    public String key() {
      return route.keyOf(fullUrl());
    }
  }

  private final List<HostBinding> bindings;
  private final Predicate<Endpoint> isThisCache;

  UrlResolver(List<HostBinding> bindings, Predicate<Endpoint> isThisCache) {
    this.bindings = bindings;
    this.isThisCache = isThisCache;
  }

  /**
   * Checks the URL's syntax, and throws an {@link IllegalArgumentException} that names the fault.
   */
  public static void check(String url) {
    String shown = "'" + (url.length() > 100 ? url.substring(0, 100) + "..." : url) + "'";
    if (escaped(url).length() > MAX_LENGTH) {
      throw new IllegalArgumentException(shown + " has more than " + MAX_LENGTH + " characters");
    }
    if (!url.strip().startsWith("/") && !ABSOLUTE.matcher(url.strip()).matches()) {
      throw new IllegalArgumentException(
          shown + " is neither a path that starts with '/' nor an http or https URL");
    }
  }

  /**
   * Like {@link #check}, and also requires a matching route. The URL may use any host name for the
   * cache.
   */
  public void requireMatchingRoute(String url) {
    check(url);
    if (keysOf(url).isEmpty()) {
      throw new IllegalArgumentException("no route takes '" + url + "'");
    }
  }

  /**
   * Like {@link #requireMatchingRoute}, and also requires an absolute URL to name a known server.
   */
  public void requireRoute(String url) {
    requireMatchingRoute(url);
    if (resolve(url).isEmpty() || !isOfKnownServer(url)) {
      throw new IllegalArgumentException(
          "no route takes '" + url + "': its server is not an origin, a route's host or this node");
    }
  }

  /**
   * Whether the URL is a path, or names this cache, an origin or a route's configured host. A route
   * that accepts any host does not make a server known.
   */
  public boolean isOfKnownServer(String written) {
    String url = escaped(written);
    Endpoint place = Endpoint.of(url);
    if (place == null) {
      return url.startsWith("/");
    }
    String host = Routes.nameIn(place.host());
    return isThisCache.test(place)
        || bindings.stream()
            .anyMatch(
                binding -> {
                  Route route = binding.route();
                  String target = binding.names(host) ? place.target() : route.targetOf(place);
                  return target != null && route.covers(target);
                });
  }

  /** Returns the routes and targets that the URL may mean, the likeliest first. */
  public List<ResolvedUrl> resolve(String url) {
    List<ResolvedUrl> places = new ArrayList<>();
    Set<String> hosts = new HashSet<>();
    for (ResolvedUrl place : interpretationsOf(url)) {
      if (place.route().covers(place.target()) && hosts.add(place.route().settings().host())) {
        places.add(place);
      }
    }
    if (url.strip().startsWith("/")) {
      places.sort(Comparator.comparing(place -> !place.route().settings().host().isEmpty()));
    }
    return places;
  }

  /** Returns every cache key that the URL could mean. */
  public List<String> keysOf(String url) {
    return spellingsOf(url, UrlSpelling::normal).stream()
        .filter(place -> place.route().covers(place.target()))
        .map(ResolvedUrl::key)
        .distinct()
        .toList();
  }

  /** Returns the cache key prefixes that cover all URLs with this prefix. */
  public List<String> keyPrefixesOf(String prefix) {
    List<String> starts = new ArrayList<>();
    for (ResolvedUrl place : spellingsOf(prefix, UrlSpelling::normalPrefix)) {
      String own = place.route().settings().prefix();
      if (own.startsWith(place.target())) {
        starts.add(place.route().start());
      } else if (place.route().covers(place.target())) {
        starts.add(place.key());
      }
    }
    return starts.stream().distinct().toList();
  }

  // A route's prefix matches only one spelling, so a URL that does not match is normalized.
  private List<ResolvedUrl> spellingsOf(String written, UnaryOperator<String> normal) {
    return interpretationsOf(written).stream()
        .map(
            place ->
                place.route().covers(place.target())
                    ? place
                    : new ResolvedUrl(place.route(), normal.apply(place.target())))
        .toList();
  }

  private List<ResolvedUrl> interpretationsOf(String written) {
    List<Route> inOrder = bindings.stream().map(HostBinding::route).distinct().toList();
    String url = escaped(written);
    Matcher parts = ABSOLUTE.matcher(url);
    if (!parts.matches()) {
      return url.startsWith("/")
          ? inOrder.stream().map(route -> new ResolvedUrl(route, url)).toList()
          : List.of();
    }
    String host = Routes.nameIn(parts.group(1));
    String target = parts.group(2).startsWith("/") ? parts.group(2) : "/" + parts.group(2);
    Endpoint atAnOrigin = Endpoint.of(url);
    List<ResolvedUrl> places = new ArrayList<>();
    for (Route route : inOrder) {
      String own = atAnOrigin == null ? null : route.targetOf(atAnOrigin);
      if (own != null) {
        places.add(new ResolvedUrl(route, own));
      }
    }
    bindings.stream()
        .filter(binding -> binding.serves(host))
        .forEach(binding -> places.add(new ResolvedUrl(binding.route(), target)));
    return places;
  }

  // Drops the fragment and percent-encodes the URL, as a browser would.
  private static String escaped(String url) {
    StringBuilder escaped = new StringBuilder();
    for (byte next : url.strip().split("#", 2)[0].getBytes(UTF_8)) {
      escaped.append(
          next <= ' ' || next == 0x7F ? "%" + HEX.toHexDigits(next) : Character.toString(next));
    }
    return escaped.toString();
  }
}
