package io.cloudlet.proxy.origin;

import io.cloudlet.security.token.PercentEscapes;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.function.Predicate;
import java.util.regex.Matcher;
import java.util.regex.Pattern;

/**
 * A request target at a registry route, split into the registry that it names and the rest.
 * containerd names a registry in {@code ?ns=}. Other clients put it before the repository, as in
 * {@code /v2/registry.example.org/team/app/manifests/1}.
 *
 * @param registry in lower case, or empty if the target names none
 * @param rest the target below the route's prefix, without the registry
 */
record RegistryTarget(String registry, String rest) {
  private static final Pattern IN_PATH =
      Pattern.compile("/([a-z0-9-]++\\.[a-z0-9.-]++)(/.+/(?:blobs|manifests|tags|referrers)/.*)");
  private static final Pattern OFFICIAL_IMAGE =
      Pattern.compile("/[^/?]++/(?:blobs|manifests|tags|referrers)/[^/]*+");

  /** {@code isRegistry} tells a registry's name from a repository's first part that has a dot. */
  static RegistryTarget of(String belowPrefix, Predicate<String> isRegistry) {
    String[] parts = belowPrefix.split("\\?", 2);
    String registry = "";
    List<String> kept = new ArrayList<>();
    for (String parameter : parts.length == 1 ? new String[0] : parts[1].split("&", -1)) {
      if (parameter.startsWith("ns=")) {
        registry =
            PercentEscapes.decoded(parameter.substring("ns=".length()), "")
                .toLowerCase(Locale.ROOT);
      } else {
        kept.add(parameter);
      }
    }
    String rest = parts[0] + (kept.isEmpty() ? "" : "?" + String.join("&", kept));
    Matcher inPath = IN_PATH.matcher(rest);
    return registry.isEmpty() && inPath.matches() && isRegistry.test(inPath.group(1))
        ? new RegistryTarget(inPath.group(1), inPath.group(2))
        : new RegistryTarget(registry, rest);
  }

  /**
   * Returns the rest as this registry spells it. Docker Hub keeps images with no owner under {@code
   * library}.
   */
  String restAt(Endpoint server) {
    return server.host().endsWith(".docker.io") && OFFICIAL_IMAGE.matcher(rest).matches()
        ? "/library" + rest
        : rest;
  }
}
