package io.cloudlet.config;

import io.cloudlet.core.http.TtlRule;
import io.cloudlet.core.http.Verification;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * How the responses for some paths of a route are cached: the keys that a rule may override.
 *
 * @param ignoreQuery parameter names, each of which may end in {@code *}
 * @param followRedirects host patterns, each with an optional port; {@code *} is any public host
 * @param cacheMethods those besides GET whose results are cached
 * @param overridesStale whether {@code staleIfError} applies although the origin forbids stale use
 * @param revalidateTimeout how long a request waits for the origin if a stale copy could serve
 * @param anonymousFirst whether a request is first tried without its client's credentials
 * @param rewriteLinks host patterns, or {@link #ORIGIN}
 */
public record CacheRules(
    TtlRule ttl,
    Verification verification,
    boolean refreshAhead,
    Duration staleIfError,
    List<String> ignoreQuery,
    List<String> followRedirects,
    List<String> cacheMethods,
    boolean immutable,
    boolean bypass,
    @Nullable Duration notFoundTtl,
    boolean overridesStale,
    @Nullable Duration revalidateTimeout,
    boolean ignoresClientCacheControl,
    boolean anonymousFirst,
    List<String> rewriteLinks,
    HeaderRules headers) {
  /** In {@code rewriteLinks}, the route's own origin. */
  public static final String ORIGIN = "{origin}";

  static final List<String> KEYS =
      List.of(
          "default-ttl",
          "override-ttl",
          "not-found-ttl",
          "verify",
          "version-header",
          "refresh-ahead",
          "stale-if-error",
          "override-stale",
          "revalidate-timeout",
          "ignore-query",
          "follow-redirects",
          "cache-methods",
          "immutable",
          "bypass",
          "client-cache-control",
          "anonymous-first",
          "rewrite-links",
          "key-headers",
          "drop-response-headers",
          "redirect-headers",
          "request-headers",
          "response-headers",
          "preserve-host");

  static CacheRules of(RawRoute written, SettingSources sources) {
    boolean immutable = written.isOn("immutable");
    Verification verification =
        new Verification(
            written.get("verify", CacheRules::periodOf).flatMap(period -> period).orElse(null),
            written.get("version-header", HeaderRules::nameOf).orElse(""));
    List<String> links =
        written.list("rewrite-links", text -> HostPatterns.withPortsOr(ORIGIN, text));
    return new CacheRules(
        new TtlRule(
            written.get("default-ttl", SettingParsers::lifetime).orElse(null),
            written.get("override-ttl", SettingParsers::lifetime).orElse(null)),
        immutable ? Verification.NONE : verification,
        written.get("refresh-ahead", SettingParsers::booleanOf).orElse(true),
        written
            .get("stale-if-error", SettingParsers::lifetime)
            .orElse(sources.get(Setting.STALE_IF_ERROR).as(SettingParsers::lifetime)),
        written.list("ignore-query", text -> SettingParsers.items(text).toList()),
        written.list("follow-redirects", HostPatterns::withWildcard),
        written.list(
            "cache-methods",
            text ->
                SettingParsers.items(text)
                    .map(method -> SettingParsers.oneOf(method, List.of("POST", "QUERY")))
                    .toList()),
        immutable,
        written.isOn("bypass"),
        written.get("not-found-ttl", SettingParsers::lifetime).orElse(null),
        written.isOn("override-stale"),
        written.get("revalidate-timeout", SettingParsers::time).orElse(null),
        written.get("client-cache-control", SettingParsers::isIgnore).orElse(false),
        written.isOn("anonymous-first"),
        // A file that never changes is checked by its client against a hash.
        immutable ? List.of() : links,
        HeaderRules.of(written, sources));
  }

  private static Optional<Duration> periodOf(String text) {
    try {
      return text.equalsIgnoreCase("ttl")
          ? Optional.empty()
          : Optional.of(
              text.equalsIgnoreCase("always") ? Duration.ZERO : SettingParsers.lifetime(text));
    } catch (IllegalArgumentException notATime) {
      throw SettingParsers.expected("ttl, always, or a period such as 30s", text);
    }
  }
}
