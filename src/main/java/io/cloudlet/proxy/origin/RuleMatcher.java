package io.cloudlet.proxy.origin;

import io.cloudlet.config.CacheRules;
import io.cloudlet.core.http.SliceManifest;
import io.cloudlet.core.http.UrlSpelling;
import org.jspecify.annotations.Nullable;

/**
 * Finds the rule of a route that fits a URL. Matching globs would add half to the cost of a small
 * hit, so recent results are kept. Any thread may call it: an entry is immutable, and one that is
 * lost in a race is only worked out again.
 */
final class RuleMatcher {
  private static final int SLOTS = 512;
  private static final int MAX_KEPT_URL = 256;

  private record Match(String url, CacheRules rules) {}

  private final @Nullable Match[] recent = new Match[SLOTS];

  CacheRules rulesOf(String url, Route route) {
    int slot = url.hashCode() & (SLOTS - 1);
    Match known = recent[slot];
    if (known != null && known.url().equals(url)) {
      return known.rules();
    }

    String prefix = route.settings().prefix();
    String path = SliceManifest.wholeUrlOf(route.restOf(url)).split("\\?", 2)[0];
    boolean hasPrefix = route.strippedPrefix().isEmpty() && path.startsWith(prefix);
    CacheRules rules =
        route
            .settings()
            .rulesFor(UrlSpelling.normal(hasPrefix ? path.substring(prefix.length()) : path));
    if (url.length() <= MAX_KEPT_URL) {
      recent[slot] = new Match(url, rules);
    }
    return rules;
  }
}
