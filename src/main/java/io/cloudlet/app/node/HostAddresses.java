package io.cloudlet.app.node;

import java.io.IOException;
import java.io.UncheckedIOException;
import java.net.DatagramSocket;
import java.net.Inet4Address;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.NetworkInterface;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;

/** Works out what this machine is called, and where others reach it. */
final class HostAddresses {
  private HostAddresses() {}

  static String hostName() {
    try {
      // The JDK's own way asks DNS, which on a ship may take long or fail.
      Path known = Path.of("/proc/sys/kernel/hostname");
      return Files.exists(known)
          ? Files.readString(known).strip()
          : InetAddress.getLocalHost().getHostName();
    } catch (IOException unknown) {
      return "node";
    }
  }

  /**
   * For a wildcard: the address from which a remote seed is reached, else the first that is not
   * loopback.
   */
  static InetAddress toAdvertise(InetAddress bind, List<InetSocketAddress> seeds) {
    if (!bind.isAnyLocalAddress()) {
      return bind;
    }
    return seeds.stream()
        .flatMap(seed -> facing(seed).stream())
        .filter(address -> !address.isLoopbackAddress() && !address.isAnyLocalAddress())
        .findFirst()
        .or(HostAddresses::firstOwn)
        .orElseGet(InetAddress::getLoopbackAddress);
  }

  // Connecting a datagram socket sends nothing; it only consults the routing table.
  private static Optional<InetAddress> facing(InetSocketAddress seed) {
    try (DatagramSocket socket = new DatagramSocket()) {
      socket.connect(new InetSocketAddress(seed.getHostString(), seed.getPort()));
      return Optional.of(socket.getLocalAddress());
    } catch (IOException | UncheckedIOException noRoute) {
      return Optional.empty();
    }
  }

  private static Optional<InetAddress> firstOwn() {
    try {
      return NetworkInterface.networkInterfaces()
          .sorted(Comparator.comparingInt(NetworkInterface::getIndex))
          .flatMap(NetworkInterface::inetAddresses)
          .filter(address -> !address.isLoopbackAddress() && !address.isLinkLocalAddress())
          .min(Comparator.comparing(address -> !(address instanceof Inet4Address)));
    } catch (IOException none) {
      return Optional.empty();
    }
  }
}
