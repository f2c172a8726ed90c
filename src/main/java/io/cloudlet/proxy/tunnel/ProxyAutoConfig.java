package io.cloudlet.proxy.tunnel;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.cloudlet.config.RouteSettings;
import io.cloudlet.proxy.origin.Endpoint;
import io.vertx.core.json.Json;
import java.util.Comparator;
import java.util.List;
import java.util.UUID;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Writes the proxy auto-config (PAC) file. It sends to the site only what a node takes, because a
 * browser does not try the next entry after a refusal. It does no I/O, and is immutable.
 */
public final class ProxyAutoConfig {
  public static final String PATH = "/proxy.pac";
  public static final String MEDIA_TYPE = "application/x-ns-proxy-autoconfig";

  // This is ECMAScript 3, which is all that Windows runs. It makes no DNS lookup.
  private static final String SCRIPT =
      """
      // Each row is a host, a port (-1 for any) and a path prefix.
      var routed = %s;
      var tunnelled = %s;
      var site = %s;
      var local = /^([^.]*|.*\\.localhost|(10|127|192\\.168|169\\.254|172\\.(1[6-9]|2\\d|3[01]))(\\.\\d+)+)$/;

      function fits(rows, host, port, path) {
        for (var i = 0; i < rows.length; i++) {
          var name = rows[i][0], prefix = rows[i][2];
          var named = name == "*" ? !local.test(host)
              : name.charAt(0) == "*" ? host.slice(1 - name.length) == name.slice(1) : host == name;
          if (named && (rows[i][1] == -1 || rows[i][1] == port)
              && (path + "/").slice(0, prefix.length + 1) == prefix + "/") return true;
        }
        return false;
      }

      function FindProxyForURL(url, host) {
        var parts = /^(http|ws)(s?):\\/\\/[^\\/?#]*?(?::(\\d+))?(\\/[^?#]*)?(?:[?#]|$)/.exec(url);
        if (!parts) return "DIRECT";
        var port = parts[3] ? +parts[3] : parts[2] ? 443 : 80, path = parts[4] || "/";
        host = host.toLowerCase().replace(/\\.$|[\\[\\]]/g, "");
        return (parts[1] == "http" && !parts[2] && fits(routed, host, port, path))
            || fits(tunnelled, host, port, path) ? site : "DIRECT";
      }
      """;

  private final String routed;
  private final String tunnelled;

  public ProxyAutoConfig(List<RouteSettings> routes, TunnelPolicy tunnels) {
    routed = Json.encode(routes.stream().flatMap(ProxyAutoConfig::rowsOf).distinct().toList());
    tunnelled = Json.encode(tunnels.listed().stream().map(server -> rowOf(server, "")).toList());
  }

  private static Stream<List<Object>> rowsOf(RouteSettings route) {
    List<ServerPattern> named = route.hosts().stream().map(ServerPattern::of).toList();
    List<ServerPattern> origins =
        route.origin().getScheme().equalsIgnoreCase("http")
            ? ServerPattern.originsOf(route).toList()
            : List.of();
    if (route.forwardsToHost()) {
      return Stream.concat(named.stream().map(server -> server.at(80)), origins.stream())
          .map(server -> rowOf(server, route.prefix()));
    }
    String originPrefix = route.origin().getRawPath() + (route.stripPrefix() ? "" : route.prefix());
    return Stream.concat(
        named.stream().map(server -> rowOf(server, route.prefix())),
        origins.stream()
            .filter(
                origin ->
                    named.isEmpty()
                        || named.stream().anyMatch(one -> one.host().equals(origin.host())))
            .map(origin -> rowOf(origin, originPrefix)));
  }

  private static List<Object> rowOf(ServerPattern server, String prefix) {
    return List.of(server.host().replace("[", "").replace("]", ""), server.port(), prefix);
  }

  /**
   * Returns the file for one client. Its nodes are in an order of that client's own, which spreads
   * the clients, and moves only those of a node that joins or leaves. A node with an https URL is
   * left out, since a browser would ask it for tunnels over HTTP/2.
   */
  public String fileFor(String clientAddress, List<String> nodeUrls) {
    Stream<String> nodes =
        nodeUrls.stream()
            .flatMap(url -> Stream.ofNullable(Endpoint.of(url)))
            .filter(node -> !node.tls())
            .map(node -> "PROXY " + node.host() + ":" + node.port())
            .distinct()
            .sorted(
                Comparator.comparing(
                    node -> UUID.nameUUIDFromBytes((clientAddress + node).getBytes(UTF_8))));
    String site = Stream.concat(nodes, Stream.of("DIRECT")).collect(Collectors.joining("; "));
    return SCRIPT.formatted(routed, tunnelled, Json.encode(site));
  }
}
