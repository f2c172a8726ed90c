package io.cloudlet.dissemination.image;

import com.fasterxml.jackson.databind.JsonNode;
import io.cloudlet.config.SettingParsers;
import java.util.Locale;
import java.util.Map;

/**
 * What an image runs on, in the OCI's words.
 *
 * @param variant empty if none is named
 */
public record Platform(String os, String architecture, String variant) {
  static final Platform ALL = new Platform("all", "", "");

  private static final Map<String, String> ALIASES =
      Map.of("x86_64", "amd64", "x86-64", "amd64", "aarch64", "arm64", "i386", "386", "x86", "386");
  private static final Map<String, String> IMPLIED_VARIANTS =
      Map.of("amd64", "v1", "arm64", "v8", "arm", "v7");

  /** Throws an {@link IllegalArgumentException} unless the text is a platform or {@code all}. */
  public static Platform parse(String text) {
    String lower = text.strip().toLowerCase(Locale.ROOT);
    if (lower.equals(ALL.os)) {
      return ALL;
    }
    if (!lower.matches("\\w{1,32}/[\\w-]{1,32}(/[\\w.]{1,32})?")) {
      throw SettingParsers.expected("a platform such as linux/amd64 or linux/arm/v7, or all", text);
    }
    String[] parts = lower.split("/", -1);
    return of(parts[0], parts[1], parts.length == 3 ? parts[2] : "");
  }

  static Platform ofThisMachine() {
    return of("linux", System.getProperty("os.arch"), "");
  }

  /** Reads a descriptor's {@code platform}, or an image's configuration. */
  static Platform in(JsonNode fields) {
    return of(
        fields.path("os").asText(""),
        fields.path("architecture").asText(""),
        fields.path("variant").asText(""));
  }

  private static Platform of(String os, String architecture, String variant) {
    return new Platform(os, ALIASES.getOrDefault(architecture, architecture), variant);
  }

  /** Whether an image is wanted. Without a variant, every variant is. */
  boolean takes(Platform image) {
    String imageVariant =
        image.variant.isEmpty()
            ? IMPLIED_VARIANTS.getOrDefault(image.architecture, "")
            : image.variant;
    return equals(ALL)
        || (os.equals(image.os)
            && architecture.equals(image.architecture)
            && (variant.isEmpty() || variant.equals(imageVariant)));
  }

  /** An index lists attestations under the platform {@code unknown/unknown}. */
  boolean isKnown() {
    return !os.isEmpty() && !os.equals("unknown");
  }

  @Override
  public String toString() {
    return os + "/" + architecture + (variant.isEmpty() ? "" : "/" + variant);
  }
}
