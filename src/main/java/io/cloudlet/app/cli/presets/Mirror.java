package io.cloudlet.app.cli.presets;

import java.net.URI;
import org.jspecify.annotations.Nullable;

/**
 * A route to a mirror that a client uses.
 *
 * @param host the registry that it mirrors, or empty
 * @param prefix empty for the preset's own
 * @param origin without credentials; null for the preset's own
 * @param source the file or variable that names it
 */
record Mirror(String preset, String host, String prefix, @Nullable URI origin, String source) {
  static Mirror of(String preset, @Nullable URI origin, String source) {
    return new Mirror(preset, "", "", origin, source);
  }

  Mirror at(String otherPrefix) {
    return new Mirror(preset, host, otherPrefix, origin, source);
  }

  /** Returns it as an item of {@code routes:}. None of its values can hold a quote or backslash. */
  String yaml() {
    return "  # From "
        + source.replaceAll("[^ -~]", "?")
        + "\n  - preset: "
        + preset
        + "\n"
        + (host.isEmpty() ? "" : "    host: \"" + host + "\"\n")
        + (prefix.isEmpty() ? "" : "    prefix: " + prefix + "\n")
        + (origin == null ? "" : "    origin: \"" + origin + "\"\n");
  }
}
