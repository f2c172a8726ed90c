package io.cloudlet.config;

import io.netty.handler.ipfilter.IpFilterRuleType;
import io.netty.handler.ipfilter.IpSubnetFilterRule;
import io.netty.util.NetUtil;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;

/** A list of networks in CIDR notation. It is immutable. */
public final class AddressRanges {
  public static final AddressRanges NONE = new AddressRanges(List.of());

  private final List<IpSubnetFilterRule> ranges;

  private AddressRanges(List<IpSubnetFilterRule> ranges) {
    this.ranges = ranges;
  }

  /** Parses ranges such as {@code 10.0.0.0/8,fd00::/8}. A bare address is a range of one. */
  public static AddressRanges of(String text) {
    return new AddressRanges(SettingParsers.items(text).map(AddressRanges::rangeOf).toList());
  }

  private static IpSubnetFilterRule rangeOf(String text) {
    String[] parts = text.split("/", 2);
    InetAddress address = NetUtil.createInetAddressFromIpAddressString(parts[0]);
    int all = address == null ? 0 : address.getAddress().length * Byte.SIZE;
    int bits =
        parts.length == 1
            ? all
            : parts[1].matches("\\d{1,3}") ? Integer.parseInt(parts[1]) : Integer.MAX_VALUE;
    if (address == null || bits > all) {
      throw SettingParsers.expected("networks such as 10.0.0.0/8 or fd00::/8", text);
    }
    return new IpSubnetFilterRule(address, bits, IpFilterRuleType.ACCEPT);
  }

  public boolean isEmpty() {
    return ranges.isEmpty();
  }

  public boolean contains(InetAddress address) {
    InetSocketAddress socket = new InetSocketAddress(address, 0);
    return ranges.stream().anyMatch(range -> range.matches(socket));
  }
}
