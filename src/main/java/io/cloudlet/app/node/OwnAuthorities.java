package io.cloudlet.app.node;

import io.cloudlet.config.Settings;
import io.netty.util.NetUtil;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.net.SocketException;
import java.net.URI;
import java.util.HashSet;
import java.util.Locale;
import java.util.OptionalInt;
import java.util.Set;
import java.util.function.Predicate;

/** Tests whether a URL's host and port name one of this node's own content ports. */
final class OwnAuthorities implements Predicate<String> {
  private final Set<String> hosts = new HashSet<>(Set.of("localhost"));
  private final Set<InetAddress> addresses = new HashSet<>();
  private final Set<Integer> ports = new HashSet<>();
  private final String publicAuthority;
  private final Settings settings;

  /** Reads the machine's addresses, and so may block. */
  OwnAuthorities(Settings settings) {
    this.settings = settings;
    ports.add(settings.port());
    settings.tlsPort().ifPresent(ports::add);
    hosts.add(settings.node().toLowerCase(Locale.ROOT));
    hosts.add(HostAddresses.hostName().toLowerCase(Locale.ROOT));
    addresses.add(settings.bind());
    try {
      NetworkInterface.networkInterfaces()
          .flatMap(NetworkInterface::inetAddresses)
          .filter(address -> settings.bind().isAnyLocalAddress())
          .forEach(addresses::add);
    } catch (SocketException noInterfaces) {
      // The bound address and the host names still match.
    }
    URI url = settings.clients().url();
    publicAuthority = url == null ? "" : authorityOf(url);
  }

  private static String authorityOf(URI url) {
    String authority = url.getRawAuthority().toLowerCase(Locale.ROOT);
    return authority.matches(".*:\\d+")
        ? authority
        : authority + (url.getScheme().equalsIgnoreCase("https") ? ":443" : ":80");
  }

  /** Whether a connection to this address would arrive at a content port or the SNI port. */
  boolean listensOn(InetSocketAddress socket) {
    InetAddress address = socket.getAddress();
    return (ports.contains(socket.getPort())
            || settings.network().sniPort().equals(OptionalInt.of(socket.getPort())))
        && (addresses.contains(address)
            || (settings.bind().isAnyLocalAddress() && address.isLoopbackAddress()));
  }

  /** {@code authority} is a host in lower case, a colon and a port. */
  @Override
  public boolean test(String authority) {
    int colon = authority.lastIndexOf(':');
    String host = authority.substring(0, colon);
    return authority.equals(publicAuthority)
        || (ports.contains(Integer.valueOf(authority.substring(colon + 1)))
            && (hosts.contains(host)
                || addresses.contains(NetUtil.createInetAddressFromIpAddressString(host))));
  }
}
