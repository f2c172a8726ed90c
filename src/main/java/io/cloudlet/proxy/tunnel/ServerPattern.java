package io.cloudlet.proxy.tunnel;

import static java.util.Objects.requireNonNull;

import io.cloudlet.config.RouteSettings;
import io.cloudlet.proxy.origin.Endpoint;
import io.cloudlet.proxy.origin.Routes;
import java.util.stream.Stream;

/**
 * A set of servers.
 *
 * @param host a name, {@code *.} and a suffix, or {@code *}
 */
record ServerPattern(String host, int port) {
  static final int ANY_PORT = -1;

  /** Parses a host with an optional port. */
  static ServerPattern of(String text) {
    int colon = text.lastIndexOf(':');
    return new ServerPattern(
        Routes.nameIn(text),
        colon > text.lastIndexOf(']') ? Integer.parseInt(text.substring(colon + 1)) : ANY_PORT);
  }

  /** Returns the servers that are a route's origin. */
  static Stream<ServerPattern> originsOf(RouteSettings route) {
    Endpoint origin = requireNonNull(Endpoint.of(route.origin().toString()));
    return (route.forwardsToHost() ? route.hosts().stream() : Stream.of(origin.host()))
        .map(host -> of(host).at(origin.port()));
  }

  ServerPattern at(int otherPort) {
    return new ServerPattern(host, otherPort);
  }

  boolean isExact() {
    return !host.startsWith("*");
  }

  boolean matchesHost(String name) {
    return isExact() ? name.equals(host) : name.endsWith(host.substring(1));
  }

  boolean matches(Endpoint server) {
    return (port == ANY_PORT || port == server.port()) && matchesHost(Routes.nameIn(server.host()));
  }
}
