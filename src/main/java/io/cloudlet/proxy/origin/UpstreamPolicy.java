package io.cloudlet.proxy.origin;

import io.cloudlet.config.AddressRanges;
import io.cloudlet.proxy.message.Problem;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.Arrays;
import java.util.List;
import java.util.function.Predicate;

/**
 * Decides which addresses a host may have if a client chose it, so that the node is no way into its
 * own machine or network. The connection must then go to an address that was checked, and not to
 * the result of another lookup.
 *
 * @param allowed the internal ranges that the operator has opened
 * @param isThisNode tests whether this node serves clients at an address and port
 */
public record UpstreamPolicy(AddressRanges allowed, Predicate<InetSocketAddress> isThisNode) {
  private static final AddressRanges INTERNAL =
      AddressRanges.of(
          "0.0.0.0/8, 10.0.0.0/8, 100.64.0.0/10, 127.0.0.0/8, 169.254.0.0/16, 172.16.0.0/12, 192.0.0.0/24,"
              + "192.168.0.0/16, 198.18.0.0/15, 224.0.0.0/3, ::/96, 64:ff9b:1::/48, fc00::/7, fe80::/9, ff00::/8");
  // These IPv6 addresses lead to an IPv4 address, which is in their last four bytes or after 2002.
  private static final AddressRanges NAT64 = AddressRanges.of("64:ff9b::/96");
  private static final AddressRanges SIX_TO_FOUR = AddressRanges.of("2002::/16");

  /** The refusal of a host. */
  public static final class Refusal extends Problem {
    private static final long serialVersionUID = 1;

    private Refusal(int status, String detail) {
      super(status, detail);
    }

    Refusal(String host) {
      this(
          403,
          host
              + " has a loopback, link-local or private address; --allow-upstreams can open its range."
              + " If the site's DNS points this name at the cache, set --origin-dns instead.");
    }
  }

  public UpstreamPolicy(AddressRanges allowed) {
    this(allowed, address -> false);
  }

  public boolean permits(InetAddress address) {
    InetAddress inner = embeddedIn(address);
    return allowed.contains(address) || allowed.contains(inner) || !INTERNAL.contains(inner);
  }

  private static InetAddress embeddedIn(InetAddress address) {
    byte[] bytes = address.getAddress();
    try {
      // The JDK reads an IPv4-mapped address as the IPv4 address.
      return InetAddress.getByAddress(
          NAT64.contains(address)
              ? Arrays.copyOfRange(bytes, 12, 16)
              : SIX_TO_FOUR.contains(address) ? Arrays.copyOfRange(bytes, 2, 6) : bytes);
    } catch (UnknownHostException e) {
      throw new IllegalStateException("an address has 4 or 16 bytes", e);
    }
  }

  /** Returns the addresses that may be used. Throws a {@link Refusal} if there is none. */
  public List<InetAddress> permitted(Upstream upstream, List<InetAddress> addresses) {
    Endpoint server = upstream.endpoint();
    // The name's other addresses are then most likely the site's other nodes.
    if (upstream.restricted()
        && addresses.stream()
            .anyMatch(address -> isThisNode.test(new InetSocketAddress(address, server.port())))) {
      throw new Refusal(
          508,
          server.host()
              + " resolves to this node itself; set --origin-dns to servers that know its real address.");
    }
    List<InetAddress> permitted =
        upstream.restricted() ? addresses.stream().filter(this::permits).toList() : addresses;
    if (permitted.isEmpty()) {
      throw new Refusal(upstream.endpoint().host());
    }
    return permitted;
  }

  /**
   * Judges a host that a parent proxy will look up. Throws a {@link Refusal} if its spelling alone
   * shows an address that is not permitted.
   */
  public void checkWithoutLookup(Upstream upstream) {
    String host = upstream.endpoint().host();
    if (upstream.restricted() && AddressLiterals.isLiteral(host)) {
      InetAddress address = AddressLiterals.parse(host);
      if (address == null || !permits(address)) {
        throw new Refusal(host);
      }
    }
  }
}
