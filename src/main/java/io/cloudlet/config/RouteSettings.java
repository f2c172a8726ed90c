package io.cloudlet.config;

import io.cloudlet.core.cost.Prices;
import io.cloudlet.core.http.TtlRule;
import io.cloudlet.core.http.Verification;
import java.net.URI;
import java.time.Duration;
import java.util.Collections;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One route.
 *
 * @param hosts in lower case, each a name or {@code *.} and a suffix; none for any
 * @param prefix whole path segments, without a final slash; empty for any path
 * @param ignoreQuery parameter names, each of which may end in {@code *}
 * @param followRedirects hosts, each with an optional port or {@code *.}
 * @param cacheMethods those besides GET whose results are cached
 * @param prices null if they are the site's
 */
public record RouteSettings(
    List<String> hosts,
    String prefix,
    boolean stripPrefix,
    URI origin,
    TtlRule ttl,
    Verification verification,
    boolean refreshAhead,
    Duration staleIfError,
    List<String> ignoreQuery,
    List<String> followRedirects,
    boolean requireToken,
    List<String> cacheMethods,
    @Nullable Prices prices) {
  public static final List<String> KEYS =
      List.of(
          "host",
          "prefix",
          "strip-prefix",
          "origin",
          "default-ttl",
          "override-ttl",
          "verify",
          "version-header",
          "refresh-ahead",
          "stale-if-error",
          "ignore-query",
          "follow-redirects",
          "require-token",
          "cache-methods",
          "download-price",
          "rebate-price",
          "price-unit");
  private static final String HOST = "(\\*\\.)?[a-z0-9_-]+(\\.[a-z0-9_-]+)*+|\\[[0-9a-f:.]+]";

  /** A route as the file has it. */
  record RawRoute(String place, Map<String, SettingValue> values) {
    <T> Optional<T> get(String key, Function<String, T> parser) {
      return Optional.ofNullable(values.get(key)).map(given -> given.as(parser));
    }
  }

  public static RouteSettings catchAll(URI origin) {
    return catchAll(origin, Duration.ZERO);
  }

  private static RouteSettings catchAll(URI origin, Duration staleIfError) {
    return new RouteSettings(
        List.of(),
        "",
        false,
        origin,
        TtlRule.NONE,
        Verification.NONE,
        true,
        staleIfError,
        List.of(),
        List.of(),
        false,
        List.of(),
        null);
  }

  /** The file's routes, and the catch-all one of {@code --origin}. */
  static List<RouteSettings> read(SettingSources sources) {
    SettingValue given = sources.get(Setting.ORIGIN);
    URI common = given.text().isEmpty() ? null : given.as(SettingParsers::baseUrl);
    Duration staleIfError = sources.get(Setting.STALE_IF_ERROR).as(SettingParsers::lifetime);
    Map<String, RouteSettings> routes = new LinkedHashMap<>();
    for (RawRoute written : sources.routes()) {
      RouteSettings route = of(written, common, staleIfError, pricesOf(written, sources));
      if (route.requireToken() && sources.file(Setting.TOKEN_KEYS) == null) {
        throw new UsageException(
            written.place()
                + ": require-token needs the provider's public keys in "
                + Setting.TOKEN_KEYS.flag());
      }
      if (routes.values().stream().anyMatch(route::competesWith)) {
        throw new UsageException(
            written.place() + ": an earlier route has the same host and prefix");
      }
      routes.put(route.name(), route);
      if (route.name().isEmpty() && common != null && !common.equals(route.origin())) {
        throw new UsageException(
            written.place() + ": this route takes every request, but so does " + given.source());
      }
    }
    if (common != null) {
      routes.putIfAbsent("", catchAll(common, staleIfError));
    } else if (routes.isEmpty()) {
      throw given.usageError("required: the URL of the origin to cache");
    }
    return List.copyOf(routes.values());
  }

  private static @Nullable Prices pricesOf(RawRoute written, SettingSources sources) {
    return Stream.of(Setting.DOWNLOAD_PRICE, Setting.REBATE_PRICE, Setting.PRICE_UNIT)
            .noneMatch(price -> written.values().containsKey(price.key()))
        ? null
        : Settings.prices(price -> written.values().getOrDefault(price.key(), sources.get(price)));
  }

  private static RouteSettings of(
      RawRoute written, @Nullable URI common, Duration staleIfError, @Nullable Prices prices) {
    return new RouteSettings(
        written.get("host", RouteSettings::hostsOf).orElse(List.of()),
        written.get("prefix", RouteSettings::prefixOf).orElse(""),
        written.get("strip-prefix", SettingParsers::booleanOf).orElse(false),
        written
            .get("origin", SettingParsers::baseUrl)
            .or(() -> Optional.ofNullable(common))
            .orElseThrow(() -> new UsageException(written.place() + ": the route has no origin")),
        new TtlRule(
            written.get("default-ttl", SettingParsers::lifetime).orElse(null),
            written.get("override-ttl", SettingParsers::lifetime).orElse(null)),
        new Verification(
            written.get("verify", RouteSettings::periodOf).flatMap(period -> period).orElse(null),
            written.get("version-header", RouteSettings::headerNameOf).orElse("")),
        written.get("refresh-ahead", SettingParsers::booleanOf).orElse(true),
        written.get("stale-if-error", SettingParsers::lifetime).orElse(staleIfError),
        written.get("ignore-query", text -> SettingParsers.items(text).toList()).orElse(List.of()),
        written
            .get(
                "follow-redirects",
                text -> SettingParsers.items(text).map(RouteSettings::redirectHostOf).toList())
            .orElse(List.of()),
        written.get("require-token", SettingParsers::booleanOf).orElse(false),
        written
            .get(
                "cache-methods",
                text ->
                    SettingParsers.items(text)
                        .map(method -> SettingParsers.oneOf(method, List.of("POST", "QUERY")))
                        .toList())
            .orElse(List.of()),
        prices);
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

  private static String headerNameOf(String text) {
    if (!text.matches("[\\w-]+")) {
      throw SettingParsers.expected("the name of a header field, such as X-Version", text);
    }
    return text;
  }

  private static List<String> hostsOf(String text) {
    List<String> hosts = SettingParsers.items(text).map(RouteSettings::hostOf).distinct().toList();
    return hosts.isEmpty() ? List.of(hostOf(text)) : hosts;
  }

  private static String hostOf(String text) {
    String host = text.toLowerCase(Locale.ROOT);
    if (!host.matches(HOST)) {
      throw SettingParsers.expected(
          "a host such as cdn.example.org or *.example.org, with no port", text);
    }
    return host;
  }

  private static String redirectHostOf(String text) {
    String host = text.toLowerCase(Locale.ROOT);
    if (!host.matches("(" + HOST + ")(:\\d{1,5})?")) {
      throw SettingParsers.expected(
          "hosts such as cdn.example.org, *.example.org or 10.0.0.1:8080", text);
    }
    return host;
  }

  private static String prefixOf(String text) {
    if (!text.matches("/[\\w/.~%!$&'()+,;=:@-]*")) {
      throw SettingParsers.expected(
          "the start of a path, such as /video, percent-encoded and with no wildcard", text);
    }
    return text.replaceFirst("/+$", "");
  }

  private boolean competesWith(RouteSettings other) {
    return name().equals(other.name())
        || (prefix.equals(other.prefix) && !Collections.disjoint(hosts, other.hosts));
  }

  /** The first host, which names the route; empty if it takes any. */
  public String host() {
    return hosts.isEmpty() ? "" : hosts.get(0);
  }

  /** Unique among a node's routes, and empty for the catch-all one. */
  public String name() {
    return host() + prefix;
  }
}
