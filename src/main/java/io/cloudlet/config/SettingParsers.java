package io.cloudlet.config;

import java.math.BigDecimal;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.URI;
import java.net.URISyntaxException;
import java.net.UnknownHostException;
import java.time.Duration;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import java.util.function.Function;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * Parsers for settings. Each throws an {@link IllegalArgumentException} that says what it expected.
 */
public final class SettingParsers {
  static final String NUMBER = "(\\d{1,18}(?:\\.\\d{1,18})?|\\.\\d{1,18})";
  private static final Pattern SIZE = Pattern.compile(NUMBER + "\\h*(?:([kmgt])(ib?|b)?|b)?");
  private static final Pattern BITS = Pattern.compile(NUMBER + "\\h*([kKmMgG]?)(?:bit(?:/s)?|bps)");
  private static final Pattern BITS_OR_BYTES = Pattern.compile(".*[^i]b/s");
  private static final Pattern HOST_AND_PORT =
      Pattern.compile("(?:\\[([0-9A-Fa-f:.]+)]|([\\w.-]+)):(\\d+)");

  private SettingParsers() {}

  /** Bytes. {@code GiB}, {@code Gi} and {@code G} are powers of 1024; {@code GB} is of 1000. */
  public static long size(String text) {
    Matcher size = SIZE.matcher(text.toLowerCase(Locale.ROOT));
    if (!size.matches()) {
      throw expected("a size such as 512MiB or 10GiB", text);
    }
    int power = size.group(2) == null ? 0 : "kmgt".indexOf(size.group(2)) + 1;
    BigDecimal bytes =
        new BigDecimal(size.group(1))
            .multiply(BigDecimal.valueOf("b".equals(size.group(3)) ? 1000 : 1024).pow(power));
    if (bytes.compareTo(BigDecimal.valueOf(1L << 50)) > 0) {
      throw expected("a size of at most 1024TiB", text);
    }
    return bytes.longValue();
  }

  /** Bytes per second, or 0 for no limit. */
  static long rate(String text) {
    Matcher bits = BITS.matcher(text);
    long bytes;
    if (bits.matches()) {
      bytes = size(bits.group(1) + bits.group(2) + "B") / 8;
    } else if (SIZE.matcher(text.toLowerCase(Locale.ROOT).replaceFirst("/s$", "")).matches()
        && !BITS_OR_BYTES.matcher(text).matches()) {
      bytes = size(text.replaceFirst("(?i)/s$", ""));
    } else {
      throw expected("bytes such as 2MiB/s, or bits such as 20Mbit/s", text);
    }
    if (bytes > 0 && bytes < 1000) {
      throw expected("at least 1kB/s, or 0 for no limit", text);
    }
    return bytes;
  }

  static boolean isIgnore(String text) {
    return oneOf(text, List.of("honour", "ignore")).equals("ignore");
  }

  static boolean booleanOf(String text) {
    return List.of("true", "yes", "on")
        .contains(oneOf(text, List.of("true", "false", "yes", "no", "on", "off")));
  }

  /** A bare number is seconds, as in {@code max-age}. */
  public static Duration lifetime(String text) {

    double millis = TimeSpans.millisIn(text.matches("\\d+") ? text + "s" : text);
    if (millis < 0 || millis > Duration.ofDays(3650).toMillis()) {
      throw expected("a time of at most 3650d, such as 90s, 10m, 12h, 7d or 1y", text);
    }
    return Duration.ofMillis((long) millis);
  }

  static Duration time(String text) {
    double millis = TimeSpans.millisIn(text);
    if (millis < 50 || millis > 3_600_000) {
      throw expected("a time from 50ms to 60m, such as 700ms or 30s", text);
    }
    return Duration.ofMillis((long) millis);
  }

  public static int port(String text) {
    int port = text.matches("\\d{1,5}") ? Integer.parseInt(text) : 0;
    if (port < 1 || port > 65_535) {
      throw expected("a port from 1 to 65535", text);
    }
    return port;
  }

  public static int count(String text) {
    if (!text.matches("[1-9]\\d{0,8}")) {
      throw expected("a whole number from 1 to 999999999", text);
    }
    return Integer.parseInt(text);
  }

  public static double amount(String text) {
    if (!text.matches(NUMBER + "([eE][-+]?\\d{1,2})?")) {
      throw expected("a number that is not negative, such as 0.1", text);
    }
    return Double.parseDouble(text);
  }

  /** Names go into headers, logs and Kafka group names as they are. */
  static String name(String text) {
    if (!text.matches("[A-Za-z0-9][A-Za-z0-9._-]{0,62}")) {
      throw expected("up to 63 letters, digits, dots, dashes and underscores", text);
    }
    return text;
  }

  public static String oneOf(String text, Collection<String> choices) {
    return choices.stream()
        .filter(text::equalsIgnoreCase)
        .findFirst()
        .orElseThrow(() -> expected("one of " + String.join(", ", choices), text));
  }

  public static InetAddress address(String text) {
    try {
      if (!text.isEmpty()) {
        return InetAddress.getAllByName(text)[0];
      }
    } catch (UnknownHostException unknown) {
      // Refused below.
    }
    throw expected("an IP address, or a host name that resolves", text);
  }

  /** Left unresolved, since a name may come to exist only after the start. */
  static List<InetSocketAddress> endpoints(String text) {
    return items(text)
        .map(
            item -> {
              Matcher parts = HOST_AND_PORT.matcher(item);
              if (!parts.matches()) {
                throw expected("HOST:PORT", item);
              }
              return InetSocketAddress.createUnresolved(
                  Objects.requireNonNullElse(parts.group(1), parts.group(2)), port(parts.group(3)));
            })
        .toList();
  }

  public static <T> Map<String, T> pairs(String text, Function<String, T> valueParser) {
    Map<String, T> pairs = new TreeMap<>();
    items(text)
        .forEach(
            item -> {
              int equals = item.indexOf('=');
              if (equals < 1) {
                throw expected("NAME=VALUE", item);
              }
              pairs.put(
                  item.substring(0, equals).strip(),
                  valueParser.apply(item.substring(equals + 1).strip()));
            });
    return pairs;
  }

  /** An http or https URL with an optional path, in one spelling and with no final slash. */
  public static URI baseUrl(String text) {
    if (text.matches("[^/]*//[^/]*@.*")) {
      throw new IllegalArgumentException("the URL may not hold a user name or password");
    }
    Matcher url =
        Pattern.compile("(?i)(https?)://(\\[[0-9a-f:.]+]|[\\w.-]+)(?::(\\d+))?(/[^?#]*?)?/*")
            .matcher(text);
    if (!url.matches()) {
      throw expected("a URL such as https://example.org, with no query", text);
    }
    String scheme = url.group(1).toLowerCase(Locale.ROOT);
    int usualPort = scheme.equals("https") ? 443 : 80;
    int port = url.group(3) == null ? usualPort : port(url.group(3));
    String path = url.group(4) == null || url.group(4).equals("/") ? "" : url.group(4);
    try {
      return URI.create(
          new URI(
                  scheme
                      + "://"
                      + url.group(2).toLowerCase(Locale.ROOT)
                      + (port == usualPort ? "" : ":" + port)
                      + path)
              .toASCIIString());
    } catch (URISyntaxException e) {
      throw expected("a valid URL (" + e.getReason().toLowerCase(Locale.ROOT) + ")", text);
    }
  }

  /** {@code host:port}, with brackets around an IPv6 address. */
  public static String authority(String host, int port) {
    return (host.contains(":") ? "[" + host + "]" : host) + ":" + port;
  }

  public static Stream<String> items(String text) {
    return Arrays.stream(text.split(",")).map(String::strip).filter(item -> !item.isEmpty());
  }

  public static IllegalArgumentException expected(String what, String text) {
    return new IllegalArgumentException(
        "expected " + what + ", not '" + text + "'" + invisibleIn(text));
  }

  private static String invisibleIn(String text) {
    return text.codePoints()
        .filter(
            c -> c > 0x7F && (Character.isSpaceChar(c) || Character.getType(c) == Character.FORMAT))
        .mapToObj(c -> ", which has a " + Character.getName(c).toLowerCase(Locale.ROOT))
        .findFirst()
        .orElse("");
  }
}
