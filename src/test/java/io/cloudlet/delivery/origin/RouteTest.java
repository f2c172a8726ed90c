package io.cloudlet.delivery.origin;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.exchange.Problem;
import io.vertx.core.http.RequestOptions;
import java.net.URI;
import java.util.List;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class RouteTest {
  private final Route root = new Route(URI.create("http://origin:81"));
  private final Route below = new Route(URI.create("https://my_origin/base"));

  @ParameterizedTest
  @CsvSource({
    "/a?b=../c, /a?b=../c",
    "http://other/a, /a",
    "HTTPS://u@other:1?q, /?q",
    "//other/a, //other/a",
    "/caf\u00c3\u00a9, /caf%C3%A9",
    "/a..b/..., /a..b/..."
  })
  void keepsTheTargetAndDropsAnyHost(String target, String path) {
    assertThat(below.urlOf(target)).isEqualTo("https://my_origin/base" + path);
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
    assertThatThrownBy(() -> below.urlOf(target)).isInstanceOf(Problem.class);
  }

  @Property(seed = "6")
  void everyRequestGoesToTheConfiguredHost(
      @ForAll @net.jqwik.api.constraints.Chars({'/', '@', ':', '.', '\\', '?', 'a', '1'})
          String tail) {
    for (String start : List.of("/", "http://")) {
      RequestOptions request = root.requestFor(root.urlOf(start + tail));
      assertThat(request.getHost() + ":" + request.getPort()).isEqualTo("origin:81");
      assertThat(request.getURI()).startsWith("/");
    }
  }

  @Test
  void asksForNoUrlOfAnotherOrigin() {
    assertThatThrownBy(() -> root.requestFor("http://origin:811/a"))
        .isInstanceOf(OriginFailure.class);
    assertThat(below.requestFor("https://my_origin/base/a").getPort()).isEqualTo(443);
  }

  @ParameterizedTest
  @CsvSource({
    "https://my_origin/base/a, /a",
    "/base/a, /a",
    "/elsewhere, /elsewhere",
    "a/b, a/b",
    "https://my_origin/basement, https://my_origin/basement",
    "https://my_origin/base//other, https://my_origin/base//other"
  })
  void rewritesOnlyRedirectsWithinTheRoute(String location, String expected) {
    assertThat(below.relocated(location)).isEqualTo(expected);
  }
}
