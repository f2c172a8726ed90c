package io.cloudlet.config;

import java.net.URI;
import java.util.List;
import java.util.Locale;
import org.jspecify.annotations.Nullable;

/**
 * How thin clients find and call a node.
 *
 * @param url the public URL of the content port, or null to use the advertised address
 * @param apiUrl the same for the API port
 * @param corsOrigins as browsers send them, or {@code *}
 */
public record ClientSettings(@Nullable URI url, @Nullable URI apiUrl, List<String> corsOrigins) {
  static ClientSettings read(SettingSources sources) {
    return new ClientSettings(
        urlIn(sources.get(Setting.PUBLIC_URL)),
        urlIn(sources.get(Setting.PUBLIC_API_URL)),
        sources
            .get(Setting.CORS_ORIGINS)
            .as(text -> SettingParsers.items(text).map(ClientSettings::originOf).toList()));
  }

  private static @Nullable URI urlIn(SettingValue given) {
    return given.text().isEmpty() ? null : given.as(SettingParsers::baseUrl);
  }

  // Apps in a web view have schemes of their own.
  private static String originOf(String text) {
    String origin = text.toLowerCase(Locale.ROOT).replaceFirst("/$", "");
    if (!origin.matches("\\*|[a-z][a-z0-9+.-]*://([\\w.-]+|\\[[0-9a-f:]+])(:\\d{1,5})?")) {
      throw SettingParsers.expected(
          "* or origins such as https://app.example.org, with no path", text);
    }
    return origin.startsWith("http") ? SettingParsers.baseUrl(origin).toString() : origin;
  }
}
