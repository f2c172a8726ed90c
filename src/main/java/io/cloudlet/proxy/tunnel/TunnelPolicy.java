package io.cloudlet.proxy.tunnel;

import io.cloudlet.config.RouteSettings;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.proxy.origin.Endpoint;
import io.cloudlet.proxy.origin.Routes;
import java.util.List;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * Decides to which hosts and ports traffic may pass uncached. It does no I/O, and is immutable. The
 * host's addresses are judged later, by {@link io.cloudlet.proxy.origin.UpstreamPolicy}.
 */
public final class TunnelPolicy {
  private static final int HTTP = 80;
  private static final int HTTPS = 443;
  private static final String NAME = "[\\w.-]{1,254}";
  private static final Pattern AUTHORITY =
      Pattern.compile("(" + NAME + "|\\[[\\p{XDigit}:.]{2,45}]):\\d{1,5}");
  private static final Pattern SERVER_NAME = Pattern.compile(NAME);

  private final List<ServerPattern> listed;
  private final Predicate<String> isRouted;
  private final List<ServerPattern> guardedOrigins;

  /** {@code isRouted} tests whether one of the routes names a host. */
  public TunnelPolicy(
      List<String> tunnelHosts, List<RouteSettings> routes, Predicate<String> isRouted) {
    this.isRouted = isRouted;
    listed =
        tunnelHosts.stream()
            .map(ServerPattern::of)
            .flatMap(
                pattern ->
                    pattern.port() == ServerPattern.ANY_PORT
                        ? Stream.of(pattern.at(HTTP), pattern.at(HTTPS))
                        : Stream.of(pattern))
            .toList();
    guardedOrigins =
        routes.stream()
            .filter(RouteSettings::requireToken)
            .flatMap(ServerPattern::originsOf)
            .toList();
  }

  List<ServerPattern> listed() {
    return listed;
  }

  /** Whether a CONNECT, or a plain request that no route takes, may go to this server. */
  public boolean allows(Endpoint server) {
    return listed.stream().anyMatch(pattern -> pattern.matches(server)) && !evadesToken(server);
  }

  // An origin may trust the node to have checked the token, so no wildcard opens a way round that.
  private boolean evadesToken(Endpoint server) {
    return guardedOrigins.stream().anyMatch(origin -> origin.matches(server))
        && listed.stream().noneMatch(pattern -> pattern.isExact() && pattern.matches(server));
  }

  /** Returns the server that a CONNECT names, or throws a {@link Problem}. */
  public Endpoint targetOfConnect(String authority) {
    Endpoint server =
        AUTHORITY.matcher(authority).matches() ? Endpoint.of("https://" + authority) : null;
    if (server == null) {
      throw new Problem(400, "The target of a CONNECT must be a host and a port.");
    }
    if (!allows(server)) {
      throw new Problem(
          403, "--tunnel-hosts does not list " + authority + ". This cache is not an open proxy.");
    }
    return server;
  }

  /** Returns the server for the name in a ClientHello, or throws a {@link Problem}. */
  public Endpoint targetOfSni(String serverName) {
    if (!SERVER_NAME.matcher(serverName).matches()) {
      throw new Problem(400, "The ClientHello has no valid server name.");
    }
    String name = Routes.nameIn(serverName);
    List<Integer> ports =
        listed.stream().filter(one -> one.matchesHost(name)).map(ServerPattern::port).toList();
    Endpoint server =
        new Endpoint(
            true, name, ports.isEmpty() || ports.contains(HTTPS) ? HTTPS : ports.get(0), "/");
    if ((ports.isEmpty() && !isRouted.test(name)) || evadesToken(server)) {
      throw new Problem(403, "Neither an open route nor --tunnel-hosts names " + name + ".");
    }
    return server;
  }
}
