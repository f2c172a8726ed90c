package io.cloudlet.config;

import java.util.List;
import java.util.Locale;

/** Parses lists of hosts. A pattern is a name, or {@code *.} and a suffix, in lower case. */
final class HostPatterns {
  private static final String HOST = "(\\*\\.)?[a-z0-9_-]+(\\.[a-z0-9_-]+)*+|\\[[0-9a-f:.]+]";

  private HostPatterns() {}

  /** One or more hosts without ports. */
  static List<String> withoutPorts(String text) {
    List<String> hosts = SettingParsers.items(text).map(HostPatterns::hostOf).distinct().toList();
    return hosts.isEmpty() ? List.of(hostOf(text)) : hosts;
  }

  private static String hostOf(String text) {
    String host = text.toLowerCase(Locale.ROOT);
    if (!host.matches(HOST)) {
      throw SettingParsers.expected(
          "a host such as cdn.example.org or *.example.org, with no port", text);
    }
    return host;
  }

  /** Hosts, each with an optional port. */
  static List<String> withPorts(String text) {
    return withPortsOr("", text);
  }

  /** Like {@link #withPorts}, and {@code *} stands for any host. */
  static List<String> withWildcard(String text) {
    return withPortsOr("*", text);
  }

  /** Like {@link #withPorts}, and an item may also be the keyword. */
  static List<String> withPortsOr(String keyword, String text) {
    return SettingParsers.items(text)
        .map(
            item -> {
              String host = item.toLowerCase(Locale.ROOT);
              if (!host.equals(keyword) && !host.matches("(" + HOST + ")(:\\d{1,5})?")) {
                throw SettingParsers.expected(
                    "hosts such as cdn.example.org, *.example.org or 10.0.0.1:8080", item);
              }
              return host;
            })
        .toList();
  }
}
