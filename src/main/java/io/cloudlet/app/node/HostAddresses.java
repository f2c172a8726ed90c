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
public final class HostAddresses {
  private HostAddresses() {}

  public static String hostName() {
    try {
      // The JDK's method does a DNS lookup, which can be slow or fail on a poor link.
      Path known = Path.of("/proc/sys/kernel/hostname");
      return Files.exists(known)
          ? Files.readString(known).strip()
          : InetAddress.getLocalHost().getHostName();
    } catch (IOException unknown) {
      return "node";
    }
  }

  /**
   * Returns the address to advertise to peers. That is {@code bind}, unless it is a wildcard. Then
   * it is the local address that routes to a remote seed, or else the first that is not loopback.
   */
  public static InetAddress toAdvertise(InetAddress bind, List<InetSocketAddress> seeds) {
    if (!bind.isAnyLocalAddress()) {
      return bind;
    }
    return seeds.stream()
        .flatMap(seed -> localAddressTowards(seed).stream())
        .filter(address -> !address.isLoopbackAddress() && !address.isAnyLocalAddress())
        .findFirst()
        .or(HostAddresses::firstNonLoopback)
        .orElseGet(InetAddress::getLoopbackAddress);
  }

  // Connecting a datagram socket sends nothing; it only consults the routing table.
  private static Optional<InetAddress> localAddressTowards(InetSocketAddress seed) {
    try (DatagramSocket socket = new DatagramSocket()) {
      socket.connect(new InetSocketAddress(seed.getHostString(), seed.getPort()));
      return Optional.of(socket.getLocalAddress());
    } catch (IOException | UncheckedIOException noRoute) {
      return Optional.empty();
    }
  }

  private static Optional<InetAddress> firstNonLoopback() {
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
