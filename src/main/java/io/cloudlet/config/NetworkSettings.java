package io.cloudlet.config;

import io.netty.util.NetUtil;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.List;
import java.util.OptionalInt;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Who may use a node, and how it reaches the hosts beyond the link.
 *
 * @param allowedClients empty to allow all
 * @param allowedUpstreams the internal ranges in which a host that a client chose may lie
 * @param tunnelHosts names or {@code *.} and a suffix, each with an optional port
 * @param originDns empty to use the system's resolver
 * @param parentProxy for tunnels; each route has its own
 */
public record NetworkSettings(
    AddressRanges allowedClients,
    AddressRanges allowedUpstreams,
    List<String> tunnelHosts,
    OptionalInt sniPort,
    List<InetSocketAddress> originDns,
    @Nullable ParentProxy parentProxy) {
  private static final int DNS_PORT = 53;

  static NetworkSettings read(SettingSources sources) {
    return new NetworkSettings(
        sources.get(Setting.ALLOW_CLIENTS).as(AddressRanges::of),
        sources.get(Setting.ALLOW_UPSTREAMS).as(AddressRanges::of),
        sources.get(Setting.TUNNEL_HOSTS).as(HostPatterns::withWildcard),
        sources
            .get(Setting.SNI_PORT)
            .as(
                text ->
                    text.isEmpty()
                        ? OptionalInt.empty()
                        : OptionalInt.of(SettingParsers.port(text))),
        sources
            .get(Setting.ORIGIN_DNS)
            .as(text -> SettingParsers.items(text).map(NetworkSettings::dnsServerOf).toList()),
        parentProxyIn(sources.get(Setting.PARENT_PROXY), sources));
  }

  static @Nullable ParentProxy parentProxyIn(SettingValue given, SettingSources sources) {
    return given.as(text -> ParentProxy.of(sources.withSecrets(text))).orElse(null);
  }

  private static InetSocketAddress dnsServerOf(String text) {
    Matcher withPort = Pattern.compile("(\\[.*]|[^:]*):(\\d+)").matcher(text);
    boolean hasPort = withPort.matches();
    InetAddress address =
        NetUtil.createInetAddressFromIpAddressString(hasPort ? withPort.group(1) : text);
    if (address == null) {
      throw SettingParsers.expected("IP addresses, each with an optional port", text);
    }
    return new InetSocketAddress(
        address, hasPort ? SettingParsers.port(withPort.group(2)) : DNS_PORT);
  }
}
