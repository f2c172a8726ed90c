package io.cloudlet.proxy.origin;

import java.util.Comparator;
import java.util.List;

/**
 * A route paired with one of its hosts.
 *
 * @param host an exact name, {@code *.} and a suffix, or empty for any host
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
    return host.isEmpty() || host.startsWith("*") ? host.length() : Integer.MAX_VALUE;
  }

  boolean serves(String name) {
    return host.isEmpty() || Route.hostMatches(host, name);
  }

  /** Whether the operator has named this host, and not just left the route open to any. */
  boolean names(String name) {
    return !host.isEmpty() && serves(name);
  }
}
