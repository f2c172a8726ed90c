package io.cloudlet.proxy.origin;

import java.util.Comparator;
import java.util.List;

/**
 * A route paired with one of its hosts.
 *
 * @param host an exact name with an optional port, {@code *.} and a suffix, or empty for any host
 */
record HostBinding(String host, Route route) {
  /** Returns the bindings in matching order: the most exact host first, then the longest prefix. */
  static List<HostBinding> inOrder(List<Route> routes) {
    return routes.stream()
        .flatMap(
            route ->
                (route.settings().hosts().isEmpty() ? List.of("") : route.settings().hosts())
                    .stream().map(host -> new HostBinding(host, route)))
        .sorted(
            Comparator.comparingInt(HostBinding::exactness)
                .thenComparingInt(binding -> binding.route.settings().prefix().length())
                .reversed())
        .toList();
  }

  private int exactness() {
    if (host.isEmpty() || host.startsWith("*")) {
      return host.length();
    }
    return Routes.nameIn(host).equals(host) ? Integer.MAX_VALUE - 1 : Integer.MAX_VALUE;
  }

  /** {@code name} is the {@code authority} without its port, in lower case. */
  boolean serves(String name, String authority) {
    return host.isEmpty() || Route.hostMatches(host, name) || host.equalsIgnoreCase(authority);
  }

  /** Whether the operator has named this host, and not just left the route open to any. */
  boolean names(Endpoint server) {
    return !host.isEmpty()
        && serves(Routes.nameIn(server.host()), server.host() + ":" + server.port());
  }
}
