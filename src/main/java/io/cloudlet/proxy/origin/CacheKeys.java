package io.cloudlet.proxy.origin;

import io.cloudlet.config.CacheRules;
import io.cloudlet.config.RouteSettings;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/**
 * Makes cache keys from a route's URLs. A key is the URL without the query parameters that the
 * route ignores. A copy that several origins share has a key of the form
 * {@code @name|cache:///path} instead, which does not say where to fetch it.
 */
final class CacheKeys {
  private static final String AFTER_NAME = Route.NAME_END + "cache://";
  // No cache-name has a colon.
  private static final String BY_DIGEST = "@oci:digest";

  private CacheKeys() {}

  static String of(Route route, String url, CacheRules rules) {
    RouteSettings settings = route.settings();
    RegistryPath content = sharesByDigest(settings) ? route.registryPathOf(url) : null;
    if (content != null && content.isByDigest()) {
      return startOf(BY_DIGEST) + "/" + content.kind() + "/" + content.reference();
    }
    String key = withoutIgnored(url, rules);
    return settings.cacheName().isEmpty() || !route.hasOwnOrigin()
        ? key
        : startOf("@" + settings.cacheName()) + route.restOf(key);
  }

  static boolean isShared(String key) {
    return key.startsWith("@");
  }

  static String startOf(String sharedName) {
    return sharedName + AFTER_NAME;
  }

  static String pathIn(String sharedKey) {
    return sharedKey.substring(sharedKey.indexOf(AFTER_NAME) + AFTER_NAME.length());
  }

  /** Returns the names under which a route shares copies with others. */
  static List<String> sharedNamesOf(RouteSettings route) {
    return Stream.of(
            route.cacheName().isEmpty() ? "" : "@" + route.cacheName(),
            sharesByDigest(route) ? BY_DIGEST : "")
        .filter(name -> !name.isEmpty())
        .toList();
  }

  // A client's token opens some repositories, and a digest would reach into the others.
  private static boolean sharesByDigest(RouteSettings route) {
    return route.registry() != null && !route.requireToken();
  }

  /** Returns the URL without the query parameters that the rules ignore. */
  static String withoutIgnored(String url, CacheRules rules) {
    int query = rules.ignoreQuery().isEmpty() ? -1 : url.indexOf('?');
    if (query < 0) {
      return url;
    }
    String kept =
        Arrays.stream(url.substring(query + 1).split("&", -1))
            .filter(parameter -> !isIgnored(parameter.split("=", 2)[0], rules))
            .collect(Collectors.joining("&"));
    return url.substring(0, query) + (kept.isEmpty() ? "" : "?" + kept);
  }

  private static boolean isIgnored(String parameter, CacheRules rules) {
    return rules.ignoreQuery().stream()
        .anyMatch(
            name ->
                name.endsWith("*")
                    ? parameter.startsWith(name.substring(0, name.length() - 1))
                    : parameter.equals(name));
  }
}
