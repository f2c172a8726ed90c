package io.cloudlet.config;

import static java.util.Objects.requireNonNullElse;

import java.net.URI;
import java.util.Map;
import java.util.TreeMap;
import org.jspecify.annotations.Nullable;

/** How a node keeps VM states. {@code quota} is each owner's, or 0 for none. */
public record VmSettings(
    int copies, long quota, Map<String, RemoteSite> sites, @Nullable String upstream) {
  public static final String TOKENS_VARIABLE = "CLOUDLET_VM_SITE_TOKENS";

  /** Another site's API port, and a token that it takes. */
  public record RemoteSite(URI api, String token) {
    @Override
    public String toString() {
      return api.toString();
    }
  }

  static VmSettings read(SettingSources sources) {
    SettingValue listed = sources.get(Setting.VM_SITES);
    Map<String, String> tokens =
        tokensIn(requireNonNullElse(sources.variable(TOKENS_VARIABLE), ""));
    Map<String, RemoteSite> sites = new TreeMap<>();
    listed
        .as(text -> SettingParsers.pairs(text, SettingParsers::baseUrl))
        .forEach(
            (name, api) -> {
              String token = tokens.get(listed.as(all -> SettingParsers.name(name)));
              if (token == null) {
                throw listed.usageError(
                    "the site "
                        + name
                        + " needs a token; set "
                        + TOKENS_VARIABLE
                        + " to "
                        + name
                        + "=TOKEN");
              }
              sites.put(name, new RemoteSite(api, token));
            });
    SettingValue upstream = sources.get(Setting.VM_UPSTREAM);
    if (!upstream.text().isEmpty() && !sites.containsKey(upstream.text())) {
      throw upstream.usageError(
          "'" + upstream.text() + "' is not one of the sites in " + Setting.VM_SITES.flag());
    }
    return new VmSettings(
        sources
            .get(Setting.VM_COPIES)
            .as(
                text -> {
                  if (!text.matches("[1-9]|[12]\\d|3[0-2]")) {
                    throw SettingParsers.expected("a whole number from 1 to 32", text);
                  }
                  return Integer.parseInt(text);
                }),
        sources.get(Setting.VM_QUOTA).as(SettingParsers::size),
        sites,
        upstream.text().isEmpty() ? null : upstream.text());
  }

  // The error message must not quote a token.
  private static Map<String, String> tokensIn(String text) {
    if (!SettingParsers.items(text).allMatch(item -> item.matches("[^=]+=[ -~]+"))) {
      throw new UsageException(TOKENS_VARIABLE + ": expected SITE=TOKEN,...");
    }
    return SettingParsers.pairs(text, token -> token);
  }
}
