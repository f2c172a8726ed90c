package io.cloudlet.delivery.origin;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.HashSet;
import java.util.HexFormat;
import java.util.List;
import java.util.Set;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * Finds the cache's keys for a URL that an operator or a provider wrote: a path, a URL as clients
 * use it, or one at an origin. A bare path counts for every host.
 */
public final class Names {
  private static final int LONGEST = 8 * 1024;
  private static final Pattern ABSOLUTE = Pattern.compile("(?is)https?://([^/?#@]+)(.*)");
  private static final HexFormat HEX = HexFormat.of().withUpperCase();

  /** A route, and the target that a client would send to it. */
  public record Place(Route route, String target) {
    public String fullUrl() {
      return route.urlOf(target);
    }

    public String key() {
      return route.keyOf(fullUrl());
    }
  }

  private final List<Route> inOrder;

  Names(List<Route> inOrder) {
    this.inOrder = inOrder;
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

  /** As {@link #check}, and a route must take it. */
  public void requireRoute(String url) {
    check(url);
    if (placesOf(url).isEmpty()) {
      throw new IllegalArgumentException("no route takes '" + url + "'");
    }
  }

  /** The likeliest first; none if no route takes it. */
  public List<Place> placesOf(String url) {
    List<Place> places = new ArrayList<>();
    Set<String> hosts = new HashSet<>();
    for (Place place : readingsOf(url)) {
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
    return readingsOf(url).stream()
        .filter(place -> place.route().covers(place.target()))
        .map(Place::key)
        .distinct()
        .toList();
  }

  /** How the keys of all URLs with this start begin. */
  public List<String> startsOf(String prefix) {
    List<String> starts = new ArrayList<>();
    for (Place place : readingsOf(prefix)) {
      String own = place.route().settings().prefix();
      if (own.startsWith(place.target())) {
        starts.add(place.route().start());
      } else if (place.route().covers(place.target())) {
        starts.add(place.key());
      }
    }
    return starts.stream().distinct().toList();
  }

  private List<Place> readingsOf(String written) {
    String url = escaped(written);
    Matcher parts = ABSOLUTE.matcher(url);
    if (!parts.matches()) {
      return url.startsWith("/")
          ? inOrder.stream().map(route -> new Place(route, url)).toList()
          : List.of();
    }
    String host = Routes.nameIn(parts.group(1));
    String target = parts.group(2).startsWith("/") ? parts.group(2) : "/" + parts.group(2);
    Endpoint atAnOrigin = Endpoint.of(url);
    List<Place> places = new ArrayList<>();
    for (Route route : inOrder) {
      String own = atAnOrigin == null ? null : route.targetOf(atAnOrigin);
      if (own != null) {
        places.add(new Place(route, own));
      }
    }
    inOrder.stream()
        .filter(route -> route.serves(host))
        .forEach(route -> places.add(new Place(route, target)));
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
