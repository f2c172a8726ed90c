package io.cloudlet.proxy.origin;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.cloudlet.core.http.Headers;
import io.cloudlet.proxy.message.OriginFailure;
import io.cloudlet.proxy.message.Response;
import io.cloudlet.proxy.message.TrafficMeter;
import io.cloudlet.proxy.stream.Body;
import io.cloudlet.proxy.stream.Chunks;
import io.vertx.core.Future;
import io.vertx.core.Promise;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpMethod;
import io.vertx.core.json.DecodeException;
import io.vertx.core.json.JsonObject;
import java.net.URLEncoder;
import java.time.Duration;
import java.util.Base64;
import java.util.HashMap;
import java.util.Locale;
import java.util.Map;
import java.util.function.Function;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Logs the node in at a registry for one read, so that clients need no token. It asks only for the
 * right to pull, anonymously or with the operator's credentials. It runs on one event loop.
 *
 * @param url the URL to read, which is of a repository's content
 * @param onChallenge runs when the registry has answered with a challenge
 */
record RegistryLogin(
    RegistryState state,
    OriginConnections connections,
    Route route,
    String url,
    TrafficMeter meter,
    Runnable onChallenge) {
  private static final int MAX_DOCUMENT = 64 * 1024;
  private static final long DEFAULT_SECONDS = 60;
  private static final Duration MAX_LIFETIME = Duration.ofHours(12);
  private static final Pattern PARAMETER =
      Pattern.compile("(\\w++)\\s*+=\\s*+(?:\"([^\"]*+)\"|([^\\s,]*+))");

  /**
   * Sends a request with the node's login, and once more with a new one if it is challenged. The
   * result is the registry's 401 if it gives no login. If the request has a {@code password} of its
   * own, as a Basic authorization, that logs in instead, and for this request alone.
   */
  Future<Response> send(@Nullable String password, Function<Headers, Future<Response>> exchange) {
    RegistryState.Login known = password == null ? state.loginFor(repositoryKey()) : null;
    return exchange
        .apply(known == null ? Headers.NONE : headersOf(known))
        .compose(
            response -> {
              String challenge = response.head().headers().get("www-authenticate");
              if (response.head().status() != 401 || challenge == null) {
                return Future.succeededFuture(response);
              }
              onChallenge.run();
              response.close();
              Future<RegistryState.Login> renewed =
                  password != null
                      ? answer(challenge, password)
                      : connections
                          .loop()
                          .await(
                              state.logIn(
                                  repositoryKey(), () -> answer(challenge, operatorsPassword())));
              return renewed.compose(
                  login ->
                      login.authorization().isEmpty()
                          ? Future.succeededFuture(
                              new Response(response.head().withLength(0), Body.EMPTY))
                          : exchange.apply(headersOf(login)));
            });
  }

  private static Headers headersOf(RegistryState.Login login) {
    return Headers.of("Authorization", login.authorization());
  }

  private String repositoryKey() {
    return route.start() + repository();
  }

  // The origin's base path may hold the start of the name, as at a registry that proxies others.
  private String repository() {
    String target = route.endpointOf(url).target();
    RegistryPath whole = RegistryPath.of(target.substring(target.indexOf("/v2/") + "/v2".length()));
    return (whole != null ? whole : requireNonNull(route.registryPathOf(url))).repository();
  }

  private String operatorsPassword() {
    String credentials = requireNonNull(route.settings().registry()).credentials();
    return route.hasOwnOrigin() && !credentials.isEmpty()
        ? "Basic " + Base64.getEncoder().encodeToString(credentials.getBytes(UTF_8))
        : "";
  }

  private Future<RegistryState.Login> answer(String challenge, String basic) {
    if (!challenge.regionMatches(true, 0, "bearer", 0, "bearer".length())) {
      return Future.succeededFuture(
          basic.isEmpty()
              ? RegistryState.Login.REFUSED
              : new RegistryState.Login(basic, MAX_LIFETIME));
    }
    Headers headers = Headers.of("User-Agent", "cloudlet-cache");
    return connections
        .exchange(
            new OriginRequest(HttpMethod.GET, null, meter, null, Promise.<Void>promise().future()),
            tokenServiceOf(challenge, repository(), route),
            basic.isEmpty() ? headers : headers.replacing(Headers.of("Authorization", basic)),
            hints -> {})
        .compose(
            response ->
                Chunks.collect(connections.loop(), response.body(), MAX_DOCUMENT)
                    .andThen(over -> response.close())
                    .map(document -> loginIn(response.head().status(), document)));
  }

  /**
   * Returns where to ask for a token. Throws a {@link Problem} unless the route allows that host.
   */
  static Upstream tokenServiceOf(String challenge, String repository, Route route) {
    Map<String, String> parameters = new HashMap<>();
    PARAMETER
        .matcher(challenge)
        .results()
        .forEach(
            found ->
                parameters.putIfAbsent(
                    found.group(1).toLowerCase(Locale.ROOT),
                    requireNonNullElse(found.group(2), found.group(3))));
    Endpoint realm = Endpoint.of(parameters.getOrDefault("realm", ""));
    if (realm == null || (route.origin().tls() && !realm.tls())) {
      throw new OriginFailure(
          "The registry's token realm is not a URL, or is not https as the registry is.");
    }
    boolean atTheRegistry = realm.sharesServerWith(route.origin());
    if (!atTheRegistry
        && !realm.isAmong(requireNonNull(route.settings().registry()).tokenHosts())) {
      throw new OriginFailure(
          "The registry's tokens come from "
              + realm.authority()
              + ", which is not among the route's token-hosts.");
    }

    String service =
        parameters.containsKey("service")
            ? "service=" + URLEncoder.encode(parameters.get("service"), UTF_8) + "&"
            : "";
    String query =
        service + "scope=" + URLEncoder.encode("repository:" + repository + ":pull", UTF_8);
    return new Upstream(
        realm.at(realm.target() + (realm.target().contains("?") ? "&" : "?") + query),
        !atTheRegistry || route.isChosenByClient(),
        route.settings().parentProxy());
  }

  private static RegistryState.Login loginIn(int status, byte[] document) {
    if (status >= 400 && status < 500 && status != 429) {
      return RegistryState.Login.REFUSED;
    }
    if (status != 200) {
      throw new OriginFailure(
          "The registry's token service answered with the status " + status + ".");
    }
    try {
      JsonObject json = new JsonObject(Buffer.buffer(document));
      String token = requireNonNullElse(json.getString("token"), "");
      token = token.isEmpty() ? requireNonNullElse(json.getString("access_token"), "") : token;
      long seconds =
          json.getValue("expires_in") instanceof Number given && given.longValue() > 0
              ? given.longValue()
              : DEFAULT_SECONDS;
      if (token.matches("[!-~]+")) {
        // The lifetime is counted on this node's timer, since its clock may be wrong. The margin
        // covers the link's delay.
        return new RegistryState.Login(
            "Bearer " + token,
            Duration.ofMillis(Math.min(seconds, MAX_LIFETIME.toSeconds()) * 900));
      }
    } catch (DecodeException notJson) {
      // Reported below.
    }
    throw new OriginFailure("The registry's token service sent no token.");
  }
}
