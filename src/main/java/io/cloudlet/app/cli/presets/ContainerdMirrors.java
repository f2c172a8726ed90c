package io.cloudlet.app.cli.presets;

import com.fasterxml.jackson.core.JsonLocation;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.MissingNode;
import com.fasterxml.jackson.dataformat.toml.TomlMapper;
import io.cloudlet.app.cli.presets.MirrorUrls.Written;
import java.net.URI;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Stream;

/** Finds the first mirror of each registry in containerd's {@code hosts.toml} and main file. */
record ContainerdMirrors(MachineSettings machine, MirrorUrls urls) {
  private static final String MAIN_FILE = "/etc/containerd/config.toml";
  private static final String DOCKER_HUB = "docker.io";
  private static final String ANY = "_default";
  private static final TomlMapper TOML = new TomlMapper();

  List<Mirror> find() {
    Map<String, Mirror> byRegistry = mirrorsByRegistry();
    if (byRegistry.isEmpty()) {
      return List.of();
    }
    Mirror any = byRegistry.remove(ANY);
    Mirror hub = byRegistry.remove(DOCKER_HUB);
    if (any != null) {
      machine.warn(
          any.source(),
          "a route mirrors one registry, so the mirror of all registries is "
              + (hub == null ? "used for docker.io alone" : "left out"));
    }
    // Clients reach the other registries' routes through this one, which has no host.
    Mirror entry = hub != null ? hub : any != null ? any : Mirror.of("oci", null, "the preset");
    URI origin = entry.origin();
    boolean isHub = origin == null || origin.getRawAuthority().matches("(.*\\.)?docker\\.io");
    return Stream.concat(
            Stream.of(Mirror.of("oci", isHub ? null : origin, entry.source())),
            byRegistry.values().stream())
        .toList();
  }

  private Map<String, Mirror> mirrorsByRegistry() {
    JsonNode main = parse(MAIN_FILE, machine.read(MAIN_FILE));
    List<String> folders =
        main.findValues("registry").stream()
            .flatMap(registry -> Stream.of(registry.path("config_path").asText().split(":")))
            .filter(folder -> !folder.isEmpty())
            .toList();
    Map<String, Mirror> mirrors = new LinkedHashMap<>();
    for (String folder : folders.isEmpty() ? List.of("/etc/containerd/certs.d") : folders) {
      for (String entry : machine.list(folder, "")) {
        String registry =
            entry.substring(entry.lastIndexOf('/') + 1).replaceFirst("_(\\d+)_$", ":$1");
        add(registry, serversIn(entry + "/hosts.toml", registry), mirrors);
      }
    }
    for (JsonNode table : main.findValues("mirrors")) {
      for (Map.Entry<String, JsonNode> registry : table.properties()) {
        add(
            registry.getKey().equals("*") ? ANY : registry.getKey(),
            registry
                .getValue()
                .path("endpoint")
                .valueStream()
                .map(endpoint -> Written.in(endpoint.asText(), MAIN_FILE))
                .toList(),
            mirrors);
      }
    }
    return mirrors;
  }

  /** Returns the servers that can resolve a tag, in the order in which containerd tries them. */
  private List<Written> serversIn(String file, String registry) {
    String text = machine.read(file);
    JsonNode hosts = parse(file, text);
    Function<String, Written> written = Written.inFile(file, text);
    List<Written> servers = new ArrayList<>();
    for (Map.Entry<String, JsonNode> host : hosts.path("host").properties()) {
      JsonNode capabilities = host.getValue().path("capabilities");
      if (!capabilities.isEmpty() && !capabilities.toString().matches("(?i).*\"resolve\".*")) {
        machine.warn(file, "skipped a mirror that is not trusted to resolve tags");
      } else if (host.getValue().path("override_path").asBoolean()
          && !(host.getKey() + "/").contains("/v2/")) {
        machine.warn(file, "skipped a mirror whose API is not under /v2");
      } else {
        servers.add(written.apply(host.getKey()));
      }
    }
    String server = hosts.path("server").asText(registry.equals(ANY) ? "" : registry);
    if (!hosts.isEmpty() && !server.isEmpty()) {
      servers.add(Written.in(server, file));
    }
    return servers;
  }

  private void add(String registry, List<Written> servers, Map<String, Mirror> mirrors) {
    String host = registry.toLowerCase(Locale.ROOT).replaceFirst(":\\d+$", "");
    for (Written server : servers) {
      if (!host.matches("[\\w-]++(\\.[\\w-]++)*+")) {
        machine.warn(server.source(), "skipped a registry whose name is not a host");
        return;
      }
      Optional<URI> origin =
          urls.originOf(
              server.text().contains("://") ? server : server.with("https://" + server.text()));
      if (origin.isPresent()) {
        Mirror mirror = new Mirror("oci", host, "", origin.get(), server.source());
        Mirror earlier = mirrors.putIfAbsent(host, mirror);
        if (earlier != null && !origin.get().equals(earlier.origin())) {
          machine.warn(server.source(), "skipped " + origin.get() + ": " + host + " has a route");
        }
        return;
      }
    }
  }

  private JsonNode parse(String file, String text) {
    try {
      return TOML.readTree(text);
    } catch (JsonProcessingException e) {
      JsonLocation place = e.getLocation();
      machine.warn(
          file,
          "skipped, since it is not valid TOML"
              + (place == null ? "" : " at line " + place.getLineNr()));
      return MissingNode.getInstance();
    }
  }
}
