package io.cloudlet.proxy.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.cloudlet.config.RouteSettings;
import io.cloudlet.rig.TestRoutes;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class NamesTest {
  private static RouteSettings route(String host, String prefix, String origin) {
    return TestRoutes.route(host, prefix, true, origin, "utm");
  }

  private final UrlResolver urlResolver =
      new Routes(
              List.of(
                  route("", "", "http://o"),
                  route("", "/maps", "http://t/v2"),
                  route("cdn.test", "", "http://c")),
              "cache:80"::equals)
          .urlResolver();

  @ParameterizedTest
  @CsvSource({
    "/a?utm=1&v=2#top, http://o/a?v=2",
    "/caf\u00e9 x, http://o/caf%C3%A9%20x",
    "/maps/1, /maps|http://t/v2/1",
    "http://t/v2/1, /maps|http://t/v2/1",
    "HTTPS://CDN.test:8443/a, cdn.test|http://c/a",
    "http://anywhere, http://o/"
  })
  void aUrlMeansWhatAClientWouldGet(String written, String key) {
    assertThat(urlResolver.resolve(written).get(0).key()).isEqualTo(key);
  }

  @Test
  void aPathIsPurgedForEveryHostAndAPrefixCoversWholeRoutes() {
    assertThat(urlResolver.keysOf("/a"))
        .containsExactlyInAnyOrder("http://o/a", "cdn.test|http://c/a");
    assertThat(urlResolver.keysOf("http://other/a")).containsExactly("http://o/a");
    assertThat(urlResolver.keyPrefixesOf("http://other/ma"))
        .containsExactlyInAnyOrder("http://o/ma", "/maps|http://t/v2/");
    assertThat(urlResolver.keyPrefixesOf("/maps/1")).contains("/maps|http://t/v2/1");
  }

  @Test
  void onlyAKnownServerIsFetchedFromButAnyOfTheCachesNamesIsPurged() {
    List.of("/a", "http://o/a", "http://t/v2/1", "https://cdn.test/a", "http://cache/a")
        .forEach(urlResolver::requireRoute);
    for (String foreign :
        List.of("http://other/a", "http://o:81/a", "http://t/v1/1", "https://o/a")) {
      assertThatThrownBy(() -> urlResolver.requireRoute(foreign))
          .hasMessageContaining("not an origin");
      urlResolver.requireMatchingRoute(foreign);
    }
  }

  @Test
  void aPurgeFindsItsRouteInAnySpelling() {
    assertThat(urlResolver.keysOf("/m%61ps/1")).contains("/maps|http://t/v2/1");
    assertThat(urlResolver.keyPrefixesOf("/x/../maps/1")).contains("/maps|http://t/v2/1");
  }
}
