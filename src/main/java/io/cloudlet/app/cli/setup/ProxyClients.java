package io.cloudlet.app.cli.setup;

import io.cloudlet.app.api.RouteResource.RouteInfo;
import java.net.URI;
import java.util.List;
import java.util.stream.Stream;

/** Configures the package managers that use a node as their HTTP proxy. Each takes only one. */
final class ProxyClients {
  private ProxyClients() {}

  static void apt(SiteDescription site, ConfigText out) {
    out.add("// Save as /etc/apt/apt.conf.d/01cloudlet");
    listMirrors(site, "//", out);
    List<String> patterns =
        site.routes().stream()
            .flatMap(route -> route.hosts().stream())
            .map(SiteDescription::hostIn)
            .distinct()
            .toList();
    List<String> hosts = patterns.stream().filter(host -> !host.startsWith("*")).toList();
    // Without the second line of each pair, apt would use the proxy for https too.
    for (String host : hosts) {
      out.add("Acquire::http::Proxy::" + host + " \"" + proxyOf(site) + "\";");
      out.add("Acquire::https::Proxy::" + host + " \"DIRECT\";");
    }
    if (hosts.isEmpty() && (site.routes().isEmpty() || !patterns.isEmpty())) {
      out.add("Acquire::http::Proxy \"" + proxyOf(site) + "\";");
      out.add("Acquire::https::Proxy \"DIRECT\";");
      out.warn(
          "no mirror is known by its exact name, so this sends every http source to the site, which"
              + " refuses those that it has no route for.");
    } else if (hosts.size() < patterns.size()) {
      out.warn(
          "apt takes no wildcard; copy a pair of lines for each mirror that you use under "
              + String.join(", ", patterns.stream().filter(host -> host.startsWith("*")).toList())
              + ".");
    }
  }

  static void dnf(SiteDescription site, ConfigText out) {
    out.add("# Save as /etc/dnf/dnf.conf, or add the last line to the [main] section there.");
    listMirrors(site, "#", out);
    out.add(
        """
        # In /etc/yum.repos.d, give each of those repositories a baseurl= in place of metalink= or
        # mirrorlist=. Give every other one proxy=_none_, since the site refuses other hosts.
        [main]
        """);
    out.add("proxy=" + proxyOf(site));
  }

  static void apk(SiteDescription site, ConfigText out) {
    out.add("# Save as /etc/profile.d/cloudlet-apk.sh, and log in again.");
    listMirrors(site, "#", out);
    out.add("# apk reads its proxy only from this variable, which other programs must not get.");
    out.add("apk() { http_proxy='" + proxyOf(site) + "' command apk \"$@\"; }");
  }

  private static String proxyOf(SiteDescription site) {
    URI node = site.firstNode();
    // Without a port, apt and curl would each assume a different one.
    boolean hasPort = !SiteDescription.hostOf(node).equals(node.getRawAuthority());
    String port = hasPort ? "" : SiteDescription.isPlain(node) ? ":80" : ":443";
    return node.getScheme() + "://" + node.getRawAuthority() + port;
  }

  private static void listMirrors(SiteDescription site, String comment, ConfigText out) {
    if (site.routes().isEmpty()) {
      out.add(comment + " Only http:// mirrors are cached.");
      return;
    }
    out.add(comment + " The site caches these mirrors. Write them with http://, not https://:");
    for (RouteInfo route : site.routes()) {
      boolean secure = route.origin().startsWith("https:");
      for (String url : urlsOf(route, site).toList()) {
        out.add(comment + "   " + url + (secure ? "  (the node fetches it by https)" : ""));
        if (route.hosts().isEmpty()) {
          out.warn(
              "the route to " + route.origin() + " has no host; name " + url + " as the mirror.");
        } else if (secure) {
          out.note("Where the client has this mirror as https, change it to " + url);
        }
      }
    }
  }

  private static Stream<String> urlsOf(RouteInfo route, SiteDescription site) {
    return route.hosts().isEmpty()
        ? Stream.of(site.firstNode() + route.prefix())
        : route.hosts().stream().map(host -> "http://" + host + route.prefix());
  }
}
