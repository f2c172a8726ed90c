package io.cloudlet.app.cli;

import io.cloudlet.app.cli.setup.SiteDescription;
import io.cloudlet.app.node.HostAddresses;
import io.cloudlet.config.Setting;
import io.cloudlet.config.SettingParsers;
import io.cloudlet.config.SettingSources;
import io.cloudlet.config.SettingValue;
import io.cloudlet.config.UsageException;
import io.netty.util.NetUtil;
import java.net.InetAddress;
import java.net.NetworkInterface;
import java.net.SocketException;
import java.net.URI;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Predicate;

/** Recognizes the URLs of this cache without asking a node or the DNS. */
final class OwnAddresses implements Predicate<URI> {
  private final List<URI> named;
  private final int port;

  OwnAddresses(List<String> urlFlags, SettingSources sources) {
    named = new ArrayList<>(nodesIn(urlFlags));
    SettingValue publicUrl = sources.get(Setting.PUBLIC_URL);
    if (!publicUrl.text().isEmpty()) {
      named.add(publicUrl.as(SettingParsers::baseUrl));
    }
    port = sources.get(Setting.PORT).as(SettingParsers::port);
  }

  /** Parses the values of {@code --url}. */
  static List<URI> nodesIn(List<String> urlFlags) {
    List<URI> nodes =
        urlFlags.stream()
            .flatMap(SettingParsers::items)
            .map(url -> new SettingValue(url.contains("://") ? url : "http://" + url, "--url"))
            .map(url -> url.as(SettingParsers::baseUrl))
            .distinct()
            .toList();
    if (nodes.isEmpty() && !urlFlags.isEmpty()) {
      throw new UsageException("--url: expected a URL such as http://10.0.0.1:8080");
    }
    return nodes;
  }

  @Override
  public boolean test(URI url) {
    int usualPort = url.getScheme().equals("https") ? 443 : 80;
    return named.stream().anyMatch(node -> (url + "/").startsWith(node + "/"))
        || ((url.getPort() < 0 ? usualPort : url.getPort()) == port
            && isThisMachine(SiteDescription.hostOf(url)));
  }

  private static boolean isThisMachine(String host) {
    InetAddress address = NetUtil.createInetAddressFromIpAddressString(host);
    if (address == null) {
      return host.equals("localhost") || host.equalsIgnoreCase(HostAddresses.hostName());
    }
    try {
      return address.isLoopbackAddress()
          || address.isAnyLocalAddress()
          || NetworkInterface.getByInetAddress(address) != null;
    } catch (SocketException unknown) {
      return false;
    }
  }
}
