package io.cloudlet.proxy.origin;

import io.netty.util.NetUtil;
import java.net.InetAddress;
import java.util.Locale;
import java.util.Set;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Reads a host as the most lenient resolver would, without a lookup. Besides the usual forms,
 * {@code inet_aton} takes {@code 2130706433}, {@code 0x7f.1}, {@code 0177.0.0.1} and {@code 127.1}.
 */
final class AddressLiterals {
  private static final Pattern NUMBER = Pattern.compile("\\d+|0x\\p{XDigit}*");
  private static final Set<String> LOOPBACK_NAMES =
      Set.of("localhost", "localhost4", "localhost6", "ip6-localhost", "ip6-loopback");

  private AddressLiterals() {}

  /** Whether the host is meant as an address, valid or not, or is a name for the loopback. */
  static boolean isLiteral(String host) {
    String[] labels = labelsOf(host);
    return host.contains(":")
        || isLoopbackName(labels)
        || NUMBER.matcher(labels[labels.length - 1]).matches();
  }

  /** Returns the address of a host that {@link #isLiteral}, or null if it is malformed. */
  static @Nullable InetAddress parse(String host) {
    if (host.contains(":")) {
      return NetUtil.createInetAddressFromIpAddressString(host);
    }
    String[] labels = labelsOf(host);
    if (isLoopbackName(labels)) {
      return NetUtil.LOCALHOST4;
    }
    long address = 0;
    for (int i = 0; i < labels.length; i++) {
      // The last number fills all the bytes that are left.
      int bits = Byte.SIZE * (i == labels.length - 1 ? 4 - i : 1);
      long number = numberIn(labels[i]);
      if (labels.length > 4 || number < 0 || number >= 1L << bits) {
        return null;
      }
      address = (address << bits) | number;
    }
    return NetUtil.createInetAddressFromIpAddressString(NetUtil.intToIpAddress((int) address));
  }

  private static String[] labelsOf(String host) {
    int end = host.length();
    while (end > 0 && host.charAt(end - 1) == '.') {
      end--;
    }
    return host.substring(0, end).toLowerCase(Locale.ROOT).split("\\.", -1);
  }

  private static boolean isLoopbackName(String[] labels) {
    return LOOPBACK_NAMES.contains(labels[labels.length - 1])
        || (labels.length == 2
            && LOOPBACK_NAMES.contains(labels[0])
            && labels[1].startsWith("localdomain"));
  }

  private static long numberIn(String label) {
    try {
      return NUMBER.matcher(label).matches() ? Long.decode(label) : -1;
    } catch (NumberFormatException malformed) {
      return -1;
    }
  }
}
