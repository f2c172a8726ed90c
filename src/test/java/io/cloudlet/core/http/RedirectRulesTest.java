package io.cloudlet.core.http;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class RedirectRulesTest {
  private static final long NOW = 1_000_000_000_000L;
  private static final String DIGEST = "\"0123456789abcdef0123456789abcdef\"";

  private static Headers fields(String lines) {
    return lines == null ? Headers.NONE : Headers.of(lines.split(": |; ", -1));
  }

  private static ResponseHead head(int status, String lines) {
    return ResponseHead.received(status, fields(lines), NOW, NOW);
  }

  private static ResponseHead followed(String request, String redirect, String url, String target) {
    return RedirectTerms.UNLIMITED
        .and(fields(request), head(302, redirect), TtlRule.NONE, NOW)
        .applyTo(RedirectTarget.recordIn(head(200, target), RedirectTarget.of(url)), NOW);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        " | | STALE | STALE | true | no-cache",
        " | Cache-Control: max-age=60 | SERVE | CONFIRM | true | max-age=60",
        " | Cache-Control: max-age=9999 | SERVE | CONFIRM | true | public, max-age=600",
        " | Cache-Control: no-cache | STALE | STALE | false | no-cache",
        " | Cache-Control: max-age=60; Set-Cookie: a=b | STALE | STALE | false | private, no-cache",
        " | CDN-Cache-Control: no-store | STALE | STALE | false | no-store",
        " | Cache-Control: max-age=60; Vary: * | STALE | STALE | false | private, no-cache",
        "Cookie: a | Cache-Control: max-age=60 | STALE | STALE | false | private, no-cache",
        "Cookie: a | Cache-Control: public, max-age=60 | SERVE | SERVE | true | max-age=60",
        "Cookie: a | Cache-Control: public, max-age=60; Vary: Cookie | STALE | STALE | false | private, no-cache",
        "Private-Token: a | | STALE | STALE | false | private, no-cache"
      })
  void aResultIsSharedAsItsRedirectAllows(
      String request,
      String redirect,
      Reuse anonymous,
      Reuse withCookie,
      boolean onError,
      String shown) {
    ResponseHead head =
        followed(request, redirect, "http://cdn/a", "Cache-Control: public, max-age=600");
    assertThat(Storability.isStorable(fields(request), head)).isTrue();
    assertThat(Reuse.of(Headers.NONE, head, NOW)).isEqualTo(anonymous);
    assertThat(Reuse.of(fields("Cookie: b"), head, NOW)).isEqualTo(withCookie);
    assertThat(Staleness.servesOnError(Headers.NONE, head, NOW + 700_000, Duration.ofDays(1)))
        .isEqualTo(onError);
    assertThat(RedirectTerms.forClients(head).headers().get("cache-control")).isEqualTo(shown);
  }

  @Test
  void theStrictestOfSeveralRedirectsCounts() {
    RedirectTerms terms =
        RedirectTerms.UNLIMITED
            .and(
                Headers.NONE,
                head(302, "Cache-Control: max-age=60; Vary: Accept"),
                TtlRule.NONE,
                NOW)
            .and(Headers.NONE, head(301, "Cache-Control: s-maxage=600"), TtlRule.NONE, NOW);
    assertThat(terms)
        .isEqualTo(
            new RedirectTerms(
                RedirectTerms.RedirectSharing.ANONYMOUS, 60_000, false, List.of("Accept")));
  }

  @ParameterizedTest
  @CsvSource({
    "/a?X-Amz-Date=1&X-Amz-Signature=1, /a?X-Amz-Date=2&X-Amz-Signature=2, '\"1\"', tag date",
    "/a?sv=1&se=1&sig=1, /a?sv=1&se=2&sig=2, W/1, tag date",
    "/a?se=1, /a?se=2, '\"1\"', ''",
    "/a?token=1, /a?token=2, '\"1\"', tag",
    "/a?token=1, /a?token=2, W/1, ''",
    "/a?v=1, /a?v=2, '\"1\"', ''",
    "/a?v=1, /a?v=2, '" + DIGEST + "', tag",
    "/a, /b, '" + DIGEST + "', ''"
  })
  void aValidatorGoesOnlyToTheUrlThatGaveIt(String older, String newer, String tag, String sent) {
    ResponseHead held =
        followed(
            null,
            null,
            "http://cdn" + older,
            "ETag: " + tag + "; Last-Modified: Mon, 01 Jan 2001 00:00:00 GMT");
    Headers all = Validators.conditionsFor(held);
    Headers kept = RedirectTarget.validatorsFor(RedirectTarget.of("http://cdn" + newer), held, all);
    assertThat(kept.has("if-none-match")).isEqualTo(sent.contains("tag"));
    assertThat(kept.has("if-modified-since")).isEqualTo(sent.contains("date"));
    assertThat(RedirectTarget.validatorsFor(null, held, all).lines()).isEmpty();
  }

  @Test
  void aClientsTagReachesOnlyItsOwnTarget() {
    String tag =
        RedirectTerms.forClients(followed(null, null, "http://cdn/a", "ETag: \"1\""))
            .headers()
            .get("etag");
    Headers request = Headers.of("If-None-Match", tag, "Range", "bytes=1-", "If-Range", tag);
    Headers same = RedirectTarget.of("http://cdn/a?Signature=2").withOwnConditions(request);
    assertThat(List.of(same.get("if-none-match"), same.get("if-range"))).containsOnly("\"1\"");
    assertThat(RedirectTarget.of("http://cdn/b").withOwnConditions(request).lines()).isEmpty();
  }

  @Test
  void aRedirectThatMovesToAnOlderFileIsNotUnmodified() {
    ResponseHead older =
        followed(null, null, "http://cdn/a", "Last-Modified: Mon, 01 Jan 2001 00:00:00 GMT");
    assertThat(
            Validators.clientHas(fields("If-Modified-Since: Tue, 02 Jan 2001 00:00:00 GMT"), older))
        .isFalse();
    assertThat(
            Validators.clientHas(fields("If-Modified-Since: Mon, 01 Jan 2001 00:00:00 GMT"), older))
        .isTrue();
  }

  @Test
  void aCompressedCopyFromBeforeItsVaryServesOnlyThoseWhoTakeIt() {
    ResponseHead stored = head(200, "Cache-Control: max-age=60; Content-Encoding: gzip");
    assertThat(Reuse.of(Headers.NONE, stored, NOW)).isEqualTo(Reuse.NONE);
    assertThat(Reuse.of(fields("Accept-Encoding: gzip, br"), stored, NOW)).isEqualTo(Reuse.SERVE);
  }
}
