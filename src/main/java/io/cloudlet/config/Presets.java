package io.cloudlet.config;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The ready-made routes. Each is a YAML file in the jar that has one route, made only of route
 * keys.
 */
public final class Presets {
  public static final List<String> NAMES =
      List.of(
          "apt",
          "dnf",
          "apk",
          "oci",
          "pypi",
          "npm",
          "maven",
          "huggingface",
          "steam",
          "windows-update");

  private Presets() {}

  /** Returns a preset's file. Its first line is a comment that describes it. */
  public static String textOf(String name) {
    String file = "/presets/" + SettingParsers.oneOf(name, NAMES) + ".yaml";
    try (InputStream in = requireNonNull(Presets.class.getResourceAsStream(file))) {
      return new String(in.readAllBytes(), UTF_8);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  private static RawRoute routeOf(String name) {
    return ConfigFile.parse("preset " + name, textOf(name)).routes().get(0);
  }

  /** Returns a route for each item of {@code --preset}. */
  static List<RawRoute> routesIn(SettingValue flag) {
    return SettingParsers.items(flag.text())
        .map(
            item -> {
              String[] parts = item.split("=", 2);
              String name = parts[0].strip();
              String place = flag.source() + " " + name;
              RawRoute route =
                  new RawRoute(
                      place, Map.of("preset", new SettingValue(name, flag.source())), List.of());
              if (parts.length == 2) {
                return route.with(Map.of("origin", new SettingValue(parts[1].strip(), place)));
              }
              return route;
            })
        .toList();
  }

  /** Whether the route names no upstream, and its preset has none either. */
  static boolean lacksUpstream(RawRoute expanded) {
    SettingValue origin = expanded.values().get("origin");
    return origin == null || (forwardsToHost(origin) && !expanded.values().containsKey("host"));
  }

  private static boolean forwardsToHost(@Nullable SettingValue origin) {
    return origin != null && origin.text().contains(RouteSettings.HOST_VARIABLE);
  }

  /**
   * Returns the route on top of its preset, if it has one. The route's own keys win, also over the
   * preset's rules, and its own rules come first.
   */
  static RawRoute expanded(RawRoute own) {
    String name = own.get("preset", text -> SettingParsers.oneOf(text, NAMES)).orElse(null);
    if (name == null) {
      return own;
    }
    RawRoute preset = routeOf(name);
    Set<String> overridden = new HashSet<>(own.values().keySet());
    if (overridden.contains("default-ttl") || overridden.contains("verify")) {
      overridden.add("override-ttl");
    }
    if (own.values().containsKey("registry") && !own.isOn("registry")) {
      overridden.addAll(RegistrySettings.KEYS);
    }
    // Such a route is for one further registry, which is not the preset's own.
    if (overridden.contains("host") && overridden.contains("origin")) {
      overridden.addAll(List.of("registry-name", "other-registries"));
    }
    Map<String, SettingValue> values =
        new HashMap<>(preset.without(overridden).with(own.values()).values());
    SettingValue origin = own.values().get("origin");
    if (origin != null && !forwardsToHost(origin)) {
      if (isByHost(preset) && !overridden.contains("host")) {
        values.remove("host");
      }
      if (name.equals("pypi")) {
        // People know an index by the URL that pip takes, but its files lie beside that.
        values.put(
            "origin",
            new SettingValue(origin.text().replaceFirst("/simple/*$", ""), origin.source()));
      }
    }
    return new RawRoute(
        own.place(),
        values,
        Stream.concat(
                own.rules().stream(), preset.rules().stream().map(rule -> rule.without(overridden)))
            .toList());
  }

  /** Whether the preset is for mirrors that clients ask for by name, each with files of its own. */
  static boolean isByHost(String name) {
    return !name.isEmpty() && isByHost(routeOf(name));
  }

  private static boolean isByHost(RawRoute preset) {
    return forwardsToHost(preset.values().get("origin"))
        && !preset.values().containsKey("cache-name");
  }
}
