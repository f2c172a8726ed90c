package io.cloudlet.app.cli.setup;

import io.cloudlet.app.api.RouteResource.RouteInfo;
import io.cloudlet.app.cli.presets.MirrorPrefixes;
import java.net.URI;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Configures container runtimes. Each tries every node in turn, and then the registry itself. */
final class RegistryClients {
  private static final String API_ROOT = "/v2";
  // The registries that a node recognizes as the first part of a repository's name.
  private static final String NAME_IN_PATH = "[a-z0-9-]+\\.[a-z0-9.-]+";

  private RegistryClients() {}

  static void containerd(SiteDescription site, ConfigText out) {
    String prefix = entryOf(site, out).map(RouteInfo::prefix).orElse(API_ROOT);
    out.add(
        """
        # Save as /etc/containerd/certs.d/_default/hosts.toml, or for one registry as
        # /etc/containerd/certs.d/REGISTRY/hosts.toml, which wins over the default.
        # containerd's config.toml must have config_path = "/etc/containerd/certs.d" in its
        # registry section, and ctr needs --hosts-dir /etc/containerd/certs.d.
        # There is no 'server' line, so the registry itself is tried after the last node.
        """);
    out.add("# " + MirrorPrefixes.SETUP_MARK);
    out.add(
        site.routes().stream()
            .flatMap(
                route ->
                    Stream.concat(route.registries().stream(), route.otherRegistries().stream()))
            .distinct()
            .collect(Collectors.joining(", ", "# The site serves ", ".")));
    for (URI node : site.nodes()) {
      out.add("\n[host.\"" + node + (prefix.equals(API_ROOT) ? "" : prefix) + "\"]");
      out.add("  capabilities = [\"pull\", \"resolve\"]");
      out.add("  dial_timeout = \"2s\"");
      if (!prefix.equals(API_ROOT)) {
        out.add("  override_path = true");
      }
    }
  }

  static void docker(SiteDescription site, ConfigText out) {
    Optional<RouteInfo> entry = entryOf(site, out);
    requireApiRoot(entry, "Docker", out);
    if (entry.isPresent() && !entry.get().registries().contains("docker.io")) {
      out.warn(
          "Docker asks a mirror for docker.io, but the route leads to " + entry.get().origin());
    }
    out.note(
        "Save as /etc/docker/daemon.json, or add these keys to that file, and restart Docker.");
    out.note(
        "Docker uses mirrors only for docker.io. Pull another registry's image as "
            + site.firstNode().getRawAuthority()
            + "/REGISTRY/NAME.");
    out.add("{");
    out.add("  \"registry-mirrors\": " + jsonArray(site.nodes().stream().map(URI::toString)) + ",");
    out.add(
        "  \"insecure-registries\": "
            + jsonArray(
                site.nodes().stream().filter(SiteDescription::isPlain).map(URI::getRawAuthority)));
    out.add("}");
  }

  private static String jsonArray(Stream<String> items) {
    return items.map(item -> '"' + item + '"').collect(Collectors.joining(", ", "[", "]"));
  }

  static void podman(SiteDescription site, ConfigText out) {
    requireApiRoot(entryOf(site, out), "Podman", out);
    out.add(
        """
        # Save as /etc/containers/registries.conf.d/50-cloudlet.conf
        # Podman, Buildah, skopeo and CRI-O try each mirror, and then the registry itself.
        """);
    namespacesOf(site.routes(), out)
        .forEach(
            (registry, namespace) -> {
              out.add("\n[[registry]]\nlocation = \"" + registry + "\"");
              for (URI node : site.nodes()) {
                out.add("[[registry.mirror]]");
                out.add("location = \"" + node.getRawAuthority() + namespace + "\"");
                if (SiteDescription.isPlain(node)) {
                  out.add("insecure = true");
                }
              }
            });
  }

  /** Maps each registry to what precedes its repositories at a node. */
  private static Map<String, String> namespacesOf(List<RouteInfo> routes, ConfigText out) {
    Map<String, String> namespaces = new LinkedHashMap<>();
    for (RouteInfo route : routes) {
      if (route.hosts().isEmpty()) {
        route.registries().forEach(name -> namespaces.putIfAbsent(name, ""));
      }
      String server = URI.create(route.origin()).getRawAuthority();
      for (String name : route.hosts().isEmpty() ? route.otherRegistries() : route.hosts()) {
        if (name.matches(NAME_IN_PATH)) {
          // A route's host has no port, but the name of an image at its origin does.
          namespaces.put(SiteDescription.hostIn(server).equals(name) ? server : name, "/" + name);
        } else {
          out.warn(name + " is left out: a mirror's path can hold only a plain name with a dot.");
        }
      }
    }
    return namespaces;
  }

  /** Returns the route that answers at a node's own address, and so leads to the others. */
  private static Optional<RouteInfo> entryOf(SiteDescription site, ConfigText out) {
    List<RouteInfo> open = site.routes().stream().filter(route -> route.hosts().isEmpty()).toList();
    if (open.isEmpty()) {
      out.warn("no registry route answers at a node's own address; add --preset oci to the nodes.");
    }
    return open.stream()
        .filter(route -> route.prefix().equals(API_ROOT))
        .findFirst()
        .or(() -> open.stream().findFirst());
  }

  private static void requireApiRoot(Optional<RouteInfo> entry, String client, ConfigText out) {
    if (entry.isPresent() && !entry.get().prefix().equals(API_ROOT)) {
      out.warn(client + " asks at /v2, but the route is at '" + entry.get().prefix() + "'.");
    }
  }
}
