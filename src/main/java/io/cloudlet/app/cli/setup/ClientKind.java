package io.cloudlet.app.cli.setup;

import io.cloudlet.app.api.RouteResource.RouteInfo;
import io.cloudlet.app.cli.presets.PresetSummary;
import io.cloudlet.config.SettingParsers;
import io.netty.util.NetUtil;
import java.net.InetAddress;
import java.net.URI;
import java.util.List;
import java.util.Locale;
import java.util.function.BiConsumer;
import java.util.stream.Stream;

/** The clients that {@code cloudlet setup} can configure, each with the preset that serves it. */
public enum ClientKind {
  APT("apt", ProxyClients::apt),
  DNF("dnf", ProxyClients::dnf),
  APK("apk", ProxyClients::apk),
  CONTAINERD("oci", RegistryClients::containerd),
  DOCKER("oci", RegistryClients::docker),
  PODMAN("oci", RegistryClients::podman),
  PIP("pypi", MirrorClients::pip),
  NPM("npm", MirrorClients::npm),
  MAVEN("maven", MirrorClients::maven),
  HUGGINGFACE("huggingface", MirrorClients::huggingface),
  DNSMASQ("steam", DnsOverrides::dnsmasq);

  private final String preset;

  @SuppressWarnings("ImmutableEnumChecker") // Each is a static method.
  private final BiConsumer<SiteDescription, ConfigText> writer;

  ClientKind(String preset, BiConsumer<SiteDescription, ConfigText> writer) {
    this.preset = preset;
    this.writer = writer;
  }

  /** Throws an {@link IllegalArgumentException} that lists the clients. */
  public static ClientKind named(String text) {
    List<String> names = Stream.of(values()).map(ClientKind::label).toList();
    return values()[names.indexOf(SettingParsers.oneOf(text, names))];
  }

  private String label() {
    return name().toLowerCase(Locale.ROOT);
  }

  /**
   * Writes this client's configuration. If the site has no route for the client, the preset's own
   * is assumed.
   *
   * @param routesKnown whether the site's routes could be read, so that a missing one is a fault
   */
  public ConfigText configure(SiteDescription site, boolean routesKnown) {
    ConfigText out = new ConfigText();
    PresetSummary usual = PresetSummary.of(preset);
    List<RouteInfo> routes = site.routes().stream().filter(route -> uses(route, usual)).toList();
    if (routes.isEmpty()) {
      String flag = "--preset " + preset + (usual.needsUrl() ? "=URL" : "");
      if (routesKnown) {
        out.warn("the site has no route for " + label() + "; start its nodes with " + flag + ".");
      } else {
        out.note("This assumes that the nodes run with " + flag + ".");
      }
      // A preset's example host must not end up in a client's file.
      boolean isExample = usual.needsUrl() && !usual.route().hosts().isEmpty();
      routes = isExample ? List.of() : List.of(RouteInfo.of(usual.route()));
    }
    if (site.nodes().stream().anyMatch(ClientKind::isLoopback)) {
      out.warn(
          "a node's address is loopback, which no other machine can reach. Start it with --bind"
              + " 0.0.0.0, or give its address here with --url.");
    }
    writer.accept(new SiteDescription(site.nodes(), routes), out);
    return out;
  }

  // A route that was copied from a preset's file does not have the preset's name.
  private boolean uses(RouteInfo route, PresetSummary usual) {
    boolean isRegistry = !route.registries().isEmpty();
    if (usual.route().registry() != null || isRegistry) {
      return usual.route().registry() != null && isRegistry;
    }
    if (this == DNSMASQ) {
      return !route.hosts().isEmpty();
    }
    if (usual.route().prefix().isEmpty()) {
      return route.preset().equals(preset)
          || (route.preset().isEmpty() && !route.hosts().isEmpty());
    }
    return route.hosts().isEmpty()
        && (route.preset().equals(preset)
            || (route.preset().isEmpty() && route.prefix().equals(usual.route().prefix())));
  }

  private static boolean isLoopback(URI node) {
    InetAddress address =
        NetUtil.createInetAddressFromIpAddressString(SiteDescription.hostOf(node));
    return address == null
        ? SiteDescription.hostOf(node).equals("localhost")
        : address.isLoopbackAddress();
  }
}
