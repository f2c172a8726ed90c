package io.cloudlet.app.cli.setup;

import io.cloudlet.config.UsageException;
import io.netty.util.NetUtil;
import java.net.InetAddress;
import java.net.URI;
import java.net.UnknownHostException;
import java.util.List;
import java.util.stream.Stream;

/** Configures the site's DNS server to point the routed hosts at the nodes. */
final class DnsOverrides {
  private DnsOverrides() {}

  static void dnsmasq(SiteDescription site, ConfigText out) {
    List<String> addresses =
        site.nodes().stream().flatMap(DnsOverrides::addressesOf).distinct().toList();
    List<String> hosts =
        site.routes().stream()
            .flatMap(route -> route.hosts().stream())
            .filter(host -> host.matches("[^:]*[a-z][^:]*"))
            .distinct()
            .toList();
    out.add(
        """
        # Save as /etc/dnsmasq.d/cloudlet.conf, and restart dnsmasq (2.86 or later).
        # The nodes need --port 80, --sni-port 443 so that https to these names still works, and
        # --origin-dns with a server that does not have these overrides.
        """);
    for (String host : hosts) {
      out.add("");
      addresses.forEach(address -> out.add("address=/" + host + "/" + address));
      // Other types of record, such as AAAA, would lead past the cache.
      out.add("local=/" + host + "/");
      // A name also stands for all below it, so those are sent back to the usual servers.
      if (!host.startsWith("*") && hosts.stream().noneMatch(other -> isBelow(host, other))) {
        out.add("server=/*." + host + "/#");
      }
    }
    if (hosts.isEmpty()) {
      out.warn("no route has a host that DNS can override: a name without a port.");
    }
    if (site.nodes().stream()
        .anyMatch(node -> !SiteDescription.isPlain(node) || node.getPort() > 0)) {
      out.warn(
          "DNS cannot name a port, so clients will ask port 80; start the nodes with --port 80.");
    }
  }

  private static boolean isBelow(String host, String pattern) {
    return pattern.startsWith("*") && ("." + host).endsWith(pattern.substring(1));
  }

  private static Stream<String> addressesOf(URI node) {
    try {
      return Stream.of(InetAddress.getAllByName(SiteDescription.hostOf(node)))
          .map(NetUtil::toAddressString);
    } catch (UnknownHostException e) {
      throw UsageException.failure(
          "cannot resolve "
              + SiteDescription.hostOf(node)
              + "; give the nodes' addresses with --url");
    }
  }
}
