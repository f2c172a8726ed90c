package io.cloudlet.app.cli.presets;

import io.cloudlet.config.Presets;
import io.cloudlet.config.RouteSettings;
import io.cloudlet.config.Setting;
import io.cloudlet.config.SettingSources;
import io.cloudlet.config.UsageException;
import java.util.Map;

/**
 * What a preset's file says about its use.
 *
 * @param needsUrl whether it has no upstream of its own
 * @param route the route that it makes, with an example upstream if it needs one
 */
public record PresetSummary(
    String name, String description, boolean needsUrl, RouteSettings route) {
  /** Throws an {@link IllegalArgumentException} if there is no such preset. */
  public static PresetSummary of(String name) {
    String comment = Presets.textOf(name).lines().findFirst().orElse("");
    String description = comment.replaceFirst("^#\\s*", "");
    try {
      return new PresetSummary(name, description, false, routeOf(name));
    } catch (UsageException noUpstream) {
      return new PresetSummary(
          name, description, true, routeOf(name + "=https://upstream.example.org"));
    }
  }

  private static RouteSettings routeOf(String flag) {
    return RouteSettings.read(new SettingSources(Map.of(Setting.PRESET, flag), Map.of(), null))
        .get(0);
  }

  /** Returns the path at which it answers, or else how clients reach it. */
  public String place() {
    if (!route.prefix().isEmpty()) {
      return route.prefix();
    }
    return route.cacheName().isEmpty() ? "proxy" : "DNS override";
  }
}
