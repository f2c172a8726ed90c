package io.cloudlet.rig;

import io.cloudlet.config.RouteSettings;
import io.cloudlet.config.Setting;
import io.cloudlet.config.SettingSources;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;

/** Routes as a configuration file gives them. */
public final class TestRoutes {
  private TestRoutes() {}

  /** Reads a file of settings, with these variables and flags. */
  public static List<RouteSettings> read(
      String yaml, Map<String, String> variables, Map<Setting, String> flags) {
    try {
      Path file = Files.createTempFile("routes", ".yaml");
      try {
        return RouteSettings.read(
            new SettingSources(flags, variables, Files.writeString(file, yaml).toString()));
      } finally {
        Files.delete(file);
      }
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }

  /** Reads routes, each written as the inside of a YAML flow mapping. */
  public static List<RouteSettings> of(String... routes) {
    return read("routes: [{" + String.join("}, {", routes) + "}]", Map.of(), Map.of());
  }

  public static RouteSettings route(
      String hosts, String prefix, boolean strip, String origin, String ignoreQuery) {
    return of("origin: '%s', strip-prefix: %s, ignore-query: '%s'"
                .formatted(origin, strip, ignoreQuery)
            + (hosts.isEmpty() ? "" : ", host: '" + hosts + "'")
            + (prefix.isEmpty() ? "" : ", prefix: " + prefix))
        .get(0);
  }
}
