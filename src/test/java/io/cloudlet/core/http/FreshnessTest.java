package io.cloudlet.core.http;

import static io.cloudlet.rig.Heads.NOW;
import static io.cloudlet.rig.Heads.headers;
import static io.cloudlet.rig.Heads.response;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import java.util.stream.Stream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.Chars;
import net.jqwik.api.constraints.StringLength;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class FreshnessTest {

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "Cache-Control: max-age=60 | 60",
        "Cache-Control: MAX-AGE=\"60\" | 60",
        "Cache-Control: max-age=60, s-maxage=5 | 5",
        "Cache-Control: public + Cache-Control: max-age=7 | 7",
        "Cache-Control: max-age=-1 | 0",
        "Cache-Control: max-age=60, no-cache | 0",
        "Cache-Control: max-age=99999999999999999999999 | 2147483648",
        "Cache-Control: x=\"a, max-age=9\", max-age=3 | 3",
        "Expires: Thu, 01 Jan 2026 12:01:00 GMT | 60",
        "Expires: Thursday, 01-Jan-26 12:01:00 GMT | 60",
        "Expires: Thu Jan  1 12:01:00 2026 | 60",
        "Expires: 0 + Last-Modified: Thu, 01 Jan 2026 11:00:00 GMT | 0",
        "Last-Modified: Thu, 01 Jan 2026 11:00:00 GMT | 360",
        "Last-Modified: Sat, 01 Jan 2000 00:00:00 GMT | 86400",
        "Last-Modified: Fri, 01 Jan 2027 00:00:00 GMT | 0"
      })
  void readsTheLifetime(String lines, long seconds) {
    assertThat(response(200, lines).lifetime()).isEqualTo(seconds * 1000);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        " | Cache-Control: max-age=60 + Age: 55 | 4 | SERVE",
        " | Cache-Control: max-age=60 + Age: 55 | 5 | STALE",
        " | Cache-Control: max-age=60 + Date: Thu, 01 Jan 2026 11:58:00 GMT | 0 | STALE",
        "Cache-Control: no-cache | Cache-Control: max-age=60 | 0 | CONFIRM",
        "Cache-Control: max-age=0 | Cache-Control: max-age=60 | 0 | CONFIRM",
        "Cache-Control: max-age=10 | Cache-Control: max-age=60 | 9 | SERVE",
        "Pragma: no-cache | Cache-Control: max-age=60 | 0 | CONFIRM",
        "Authorization: x | Cache-Control: max-age=60 | 0 | NONE",
        "Authorization: x | Cache-Control: s-maxage=60 | 0 | SERVE"
      })
  void judgesReuse(String request, String lines, long secondsLater, Reuse expected) {
    assertThat(Reuse.of(headers(request), response(200, lines), NOW + secondsLater * 1000))
        .isEqualTo(expected);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        " | 200 | Cache-Control: max-age=1 | true",
        " | 404 | Cache-Control: max-age=1 | true",
        " | 200 | ETag: \"1\" | true",
        " | 200 | X: y | false",
        " | 500 | ETag: \"1\" | false",
        " | 206 | Cache-Control: max-age=1 | false",
        " | 200 | Cache-Control: max-age=1, private=\"x\" | false",
        " | 200 | Cache-Control: max-age=1 + Vary: * | false",
        " | 200 | Cache-Control: public, max-age=1 + set-cookie: a=b | false",
        "Cache-Control: no-store | 200 | Cache-Control: max-age=1 | false",
        "Authorization: x | 200 | Cache-Control: max-age=1 | false",
        "Authorization: x | 200 | Cache-Control: max-age=1, must-revalidate | true"
      })
  void judgesStorability(String request, int status, String lines, boolean storable) {
    assertThat(Storability.isStorable(headers(request), response(status, lines)))
        .isEqualTo(storable);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "If-None-Match: \"0\", W/\"a,b\" | true", "If-None-Match: * | true",
            "If-None-Match: \"a\" | false",
        "If-Modified-Since: Thu, 01 Jan 2026 11:00:00 GMT | true",
            "If-Modified-Since: Thu, 01 Jan 2026 10:59:59 GMT | false",
            "If-Modified-Since: soon | false",
        "If-None-Match: \"0\" + If-Modified-Since: Thu, 01 Jan 2026 11:00:00 GMT | false"
      })
  void evaluatesAClientsConditions(String request, boolean has) {
    assertThat(
            Validators.clientHas(
                headers(request),
                response(200, "ETag: \"a,b\" + Last-Modified: Thu, 01 Jan 2026 11:00:00 GMT")))
        .isEqualTo(has);
  }

  @Test
  void onlyAStrongValidatorVouchesForBytes() {
    assertThat(Validators.strong(response(200, "ETag: \"1\""))).isEqualTo("\"1\"");
    assertThat(Validators.strong(response(200, "ETag: W/\"1\""))).isNull();
    assertThat(Validators.strong(response(200, "Last-Modified: Thu, 01 Jan 2026 12:00:00 GMT")))
        .isNull();
  }

  @Test
  void a304RenewsTheHeadButNotWhatDescribesTheBytes() {
    ResponseHead held =
        response(
            200,
            "Content-Length: 5 + Content-Encoding: gzip + Cache-Control: max-age=1 + Age: 9 + X-Kept: 1");
    ResponseHead updated =
        Validators.updated(
            held,
            response(304, "Content-Length: 0 + Content-Encoding: br + Cache-Control: max-age=60"));
    assertThat(updated.length()).isEqualTo(5);
    assertThat(updated.expiresAt()).isEqualTo(NOW + 60_000);
    assertThat(Stream.of("content-encoding", "x-kept", "age").map(updated.headers()::get))
        .containsExactly("gzip", "1", null);
  }

  @Property(seed = "1")
  void requestsShareAVariantOnlyIfTheNamedHeadersAreEqual(
      @ForAll
          @net.jqwik.api.constraints.Chars({'a', '1', ':', '-', '='})
          @net.jqwik.api.constraints.StringLength(max = 4)
          String first,
      @ForAll @Chars({'a', '1', ':', '-', '='}) @StringLength(max = 4) String second) {
    String variant =
        Variants.of(
            Headers.of("X-A", first, "X-B", second, "Other", "1"), response(200, "Vary: X-B, x-a"));
    assertThat(Variants.matches(variant, Headers.of("x-b", second, "x-a", first))).isTrue();
    assertThat(Variants.matches(variant, Headers.of("X-A", second, "X-B", first)))
        .isEqualTo(first.equals(second));
    assertThat(Variants.matches(variant, Headers.of("X-A", first + second))).isFalse();
  }

  @Property(seed = "2")
  void noHeaderValueBreaksTheRules(@ForAll String value) {
    for (String name :
        List.of(
            "Cache-Control",
            "Expires",
            "Date",
            "Age",
            "Vary",
            "Last-Modified",
            "Content-Length",
            "Connection")) {
      ResponseHead head = ResponseHead.received(200, Headers.of(name, value), NOW, NOW);
      assertThat(head.lifetime()).isNotNegative();
      assertThat(head.bornAt()).isLessThanOrEqualTo(NOW);
    }
  }
}
