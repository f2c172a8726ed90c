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
 * Finds the cache's keys for a URL that an operator or a provider wrote: a path, a URL as clients
 * use it, or one at an origin. A bare path counts for every host.
 */
public final class UrlResolver {
  private static final int LONGEST = 8 * 1024;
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

  /** Throws an {@link IllegalArgumentException} that says what is wrong with the URL's form. */
  public static void check(String url) {
    String shown = "'" + (url.length() > 100 ? url.substring(0, 100) + "..." : url) + "'";
    if (escaped(url).length() > LONGEST) {
      throw new IllegalArgumentException(shown + " has more than " + LONGEST + " characters");
    }
    if (!url.strip().startsWith("/") && !ABSOLUTE.matcher(url.strip()).matches()) {
      throw new IllegalArgumentException(
          shown + " is neither a path that starts with '/' nor an http or https URL");
    }
  }

  /**
   * As {@link #check}, and a route must take it, under any name that clients may use for the cache.
   */
  public void requireCopies(String url) {
    check(url);
    if (keysOf(url).isEmpty()) {
      throw new IllegalArgumentException("no route takes '" + url + "'");
    }
  }

  /** As {@link #requireCopies}, and a whole URL must be of a server that the node knows. */
  public void requireRoute(String url) {
    requireCopies(url);
    if (placesOf(url).isEmpty() || !isOfKnownServer(url)) {
      throw new IllegalArgumentException(
          "no route takes '" + url + "': its server is not an origin, a route's host or this node");
    }
  }

  /** False for a whole URL that only a route for any host would take, from another server. */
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

  /** The likeliest first; none if no route takes it. */
  public List<ResolvedUrl> placesOf(String url) {
    List<ResolvedUrl> places = new ArrayList<>();
    Set<String> hosts = new HashSet<>();
    for (ResolvedUrl place : readingsOf(url)) {
      if (place.route().covers(place.target()) && hosts.add(place.route().settings().host())) {
        places.add(place);
      }
    }
    if (url.strip().startsWith("/")) {
      places.sort(Comparator.comparing(place -> !place.route().settings().host().isEmpty()));
    }
    return places;
  }

  /** All that the URL could mean. */
  public List<String> keysOf(String url) {
    return spellingsOf(url, UrlSpelling::normal).stream()
        .filter(place -> place.route().covers(place.target()))
        .map(ResolvedUrl::key)
        .distinct()
        .toList();
  }

  /** How the keys of all URLs with this start begin. */
  public List<String> startsOf(String prefix) {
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

  // A route's prefix takes one spelling, and the URL may be written in another.
  private List<ResolvedUrl> spellingsOf(String written, UnaryOperator<String> normal) {
    return readingsOf(written).stream()
        .map(
            place ->
                place.route().covers(place.target())
                    ? place
                    : new ResolvedUrl(place.route(), normal.apply(place.target())))
        .toList();
  }

  private List<ResolvedUrl> readingsOf(String written) {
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

  // As a browser would send it.
  private static String escaped(String url) {
    StringBuilder escaped = new StringBuilder();
    for (byte next : url.strip().split("#", 2)[0].getBytes(UTF_8)) {
      escaped.append(
          next <= ' ' || next == 0x7F ? "%" + HEX.toHexDigits(next) : Character.toString(next));
    }
    return escaped.toString();
  }
}
