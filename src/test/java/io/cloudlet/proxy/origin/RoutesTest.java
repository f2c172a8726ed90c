package io.cloudlet.proxy.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.cloudlet.config.RouteSettings;
import io.cloudlet.core.http.Headers;
import io.cloudlet.proxy.message.CacheRequest;
import io.cloudlet.proxy.message.Client;
import io.cloudlet.proxy.message.OriginFailure;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.rig.PurgeLogs;
import io.cloudlet.rig.TestRoutes;
import java.net.URI;
import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class RoutesTest {
  private final Routes root =
      new Routes(
          List.of(RouteSettings.catchAll(URI.create("http://origin:81"))), "cache:80"::equals);
  private final Routes below =
      new Routes(
          List.of(RouteSettings.catchAll(URI.create("https://my_origin/base"))),
          "cache:80"::equals);
  private final Routes many =
      new Routes(
          List.of(
              route("", "/video", false, "http://video"),
              route("", "/video/live", true, "http://live"),
              route("*.example.org", "", false, "http://wild"),
              route("cdn.example.org,*.cdn.test", "/apps", false, "http://apps")),
          "cache:80"::equals);

  private static RouteSettings route(String host, String prefix, boolean strip, String origin) {
    return TestRoutes.route(host, prefix, strip, origin, "utm_*,sig");
  }

  private static CacheRequest requestFor(Routes routes, String host, String target) {
    return routes.requestOf(
        target, Headers.NONE, new Client("127.0.0.1", false, host), 0, PurgeLogs.NO_MARKS);
  }

  private static Endpoint endpoint(Routes routes, String host, String target) {
    CacheRequest request = requestFor(routes, host, target);
    return routes.of(request).endpointOf(request.fullUrl());
  }

  @ParameterizedTest
  @CsvSource({
    "/a?b=../c, /a?b=../c",
    "http://cache/a, /a",
    "HTTP://u@CACHE.:80?q, /?q",
    "https://my_origin:443/base/a, /a",
    "//other/a, //other/a",
    "/caf\u00c3\u00a9, /caf%C3%A9",
    "/a..b/..., /a..b/..."
  })
  void keepsTheTargetOfAPathOrOfAKnownServersUrl(String target, String path) {
    assertThat(requestFor(below, "cache", target).url()).isEqualTo("https://my_origin/base" + path);
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "",
        "*",
        "@other/",
        ".other/a",
        "/a b",
        "/a#b",
        "/..",
        "/a/../..",
        "/%2E%2e/x",
        "/a%2f..%2fb",
        "/..;/x",
        "/a\\..\\b"
      })
  void refusesWhatCouldLeaveTheOriginOrItsBase(String target) {
    assertThatThrownBy(() -> requestFor(below, "cache", target)).isInstanceOf(Problem.class);
  }

  @Property(seed = "6")
  void everyRequestGoesToTheConfiguredHost(
      @ForAll @net.jqwik.api.constraints.Chars({'/', '@', ':', '.', '\\', '?', 'a', '1'})
          String tail) {
    for (String start : List.of("/", "http://cache/", "http://origin:81/")) {
      Endpoint place = endpoint(root, tail, start + tail);
      assertThat(place.host() + ":" + place.port()).isEqualTo("origin:81");
      assertThat(place.target()).startsWith("/");
    }
  }

  @Test
  void asksForNoUrlOfAnotherOrigin() {
    assertThatThrownBy(
            () ->
                root.of(
                    new CacheRequest(
                        "http://origin:811/a",
                        "http://origin:811/a",
                        Headers.NONE,
                        Client.NONE,
                        0,
                        PurgeLogs.NO_MARKS)))
        .isInstanceOf(OriginFailure.class);
    assertThat(endpoint(below, "cache", "/a").port()).isEqualTo(443);
  }

  @ParameterizedTest
  @CsvSource({
    "cache, /video, video/video",
    "cache, /video/a?b, video/video/a?b",
    "cache, /video/live/a, live/a",
    "cache, /video/live?a, live/?a",
    "cache, /video/lively, video/video/lively",
    "CDN.Example.org.:8080, /apps/a, apps/apps/a",
    "cdn.example.org, /video, wild/video",
    "eu.cdn.test, /apps/a, apps/apps/a",
    "cache, http://cdn.example.org/apps, apps/apps"
  })
  void theMostExactHostWinsAndThenTheLongestPrefix(String host, String target, String expected) {
    Endpoint place = endpoint(many, host, target);
    assertThat(place.host() + place.target()).isEqualTo(expected);
  }

  @ParameterizedTest
  @CsvSource({
    "cache, /videos, 404",
    "example.org, /, 404",
    "notexample.org, /, 404",
    "cache, /video/../secret, 400",
    "cache, http://other/video/a, 403",
    "cache, http://cache:81/video/a, 403",
    "cache, https://video/video/a, 403",
    "cache, http://a:99999/video, 400"
  })
  void refusesWhatNoRouteTakes(String host, String target, int status) {
    assertThatThrownBy(() -> requestFor(many, host, target))
        .isInstanceOfSatisfying(
            Problem.class, problem -> assertThat(problem.status()).isEqualTo(status));
  }

  @ParameterizedTest
  @CsvSource({
    "?utm_source=a&v=1&sig, ?v=1",
    "?sig=1, ''",
    "?signed=1, ?signed=1",
    "?b=sig&a=1, ?b=sig&a=1"
  })
  void ignoredParametersLeaveTheKeyButReachTheOrigin(String query, String kept) {
    assertThat(requestFor(many, "cache", "/video/a" + query).url())
        .isEqualTo("/video|http://video/video/a" + kept);
    assertThat(endpoint(many, "cache", "/video/a" + query).target()).isEqualTo("/video/a" + query);
  }

  @ParameterizedTest
  @CsvSource({
    "https://my_origin/base/a, /a",
    "/base/a, /a",
    "/elsewhere, /elsewhere",
    "a/b, a/b",
    "HTTPS://MY_ORIGIN.:443/x/../b%61se/a#top, /a#top",
    "//my_origin/base/a, /a",
    "../base/a, /a",
    "https://my_origin/basement, https://my_origin/basement",
    "https://my_origin/base//other, https://my_origin/base//other"
  })
  void rewritesOnlyRedirectsWithinTheRoute(String location, String expected) {
    assertThat(
            new ReferenceRewriter(
                    below, requestFor(below, "cache", "/x"), endpoint(below, "cache", "/x"))
                .relocated(location))
        .isEqualTo(expected);
  }

  @ParameterizedTest
  @CsvSource({
    "g, /b/c/g",
    "../g, /b/g",
    "../../../g, /g",
    "./, /b/c/",
    "?y, /b/c/d?y",
    "/g#s, /g",
    "'', /b/c/d?q",
    "//a/g, /g"
  })
  void resolvesReferences(String reference, String target) {
    assertThat(Endpoint.of("http://a/b/c/d?q").resolve(reference))
        .isEqualTo(new Endpoint(false, "a", 80, target));
  }
}
