package io.cloudlet.core.http;

import static io.cloudlet.rig.Heads.NOW;
import static io.cloudlet.rig.Heads.headers;
import static io.cloudlet.rig.Heads.response;
import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.List;
import java.util.stream.Collectors;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.LongRange;
import net.jqwik.api.constraints.Size;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The rules beyond plain {@code Cache-Control}, and the parsers under them. */
class DirectivesTest {
  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "CDN-Cache-Control: max-age=9 + Cache-Control: no-store | 9 | true",
        "CDN-Cache-Control: no-store + Cache-Control: max-age=60 | 0 | false",
        "CDN-Cache-Control: private + Cache-Control: max-age=60 | 0 | false",
        "CDN-Cache-Control: max-age=1, foo=(a b);c, max-age=9 | 9 | true",
        "CDN-Cache-Control: max-age=\"9\" + Cache-Control: max-age=60 | 60 | true",
        "CDN-Cache-Control: max-age=9, &&& + Cache-Control: max-age=60 | 60 | true",
        "CDN-Cache-Control: public + Expires: Thu, 01 Jan 2026 12:01:00 GMT | 0 | false",
        "CDN-Cache-Control: max-age=9 + Set-Cookie: a=1 | 9 | false",
        "Surrogate-Control: max-age=5, max-age=9;cloudlet | 9 | true",
        "Surrogate-Control: max-age=9;other + Cache-Control: max-age=60 | 60 | true",
        "Surrogate-Control: max-age=9 + Cache-Control: private | 9 | false"
      })
  void aTargetedHeaderReplacesCacheControl(String fields, long seconds, boolean shared) {
    assertThat(response(200, fields).lifetime()).isEqualTo(1000 * seconds);
    assertThat(Storability.allowsSharing(response(200, fields))).isEqualTo(shared);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "stale-while-revalidate=10 | | 19 | true | false",
            "stale-while-revalidate=10 | | 20 | false | false",
        "stale-while-revalidate=10 | Cache-Control: no-cache | 11 | false | false",
            "stale-if-error=10 | | 19 | false | true",
        "stale-if-error=10 | | 20 | false | false",
            "public | Cache-Control: stale-if-error=10 | 19 | false | true",
        "stale-if-error=10, stale-while-revalidate=10, proxy-revalidate | | 11 | false | false"
      })
  void aStaleResponseServesOnlyWithinItsWindow(
      String directives, String request, long age, boolean whileRevalidating, boolean onError) {
    ResponseHead held = response(200, "Cache-Control: max-age=10, " + directives);
    assertThat(Staleness.servesWhileRevalidating(headers(request), held, NOW + 1000 * age))
        .isEqualTo(whileRevalidating);
    assertThat(Staleness.servesOnError(headers(request), held, NOW + 1000 * age, Duration.ZERO))
        .isEqualTo(onError);
  }

  @Test
  void aRoutesLifetimeCountsFromArrivalAndSparesErrors() {
    TtlRule rule = new TtlRule(null, Duration.ofSeconds(60));
    assertThat(rule.applyTo(response(200, "Cache-Control: max-age=5 + Age: 500"), NOW).expiresAt())
        .isEqualTo(NOW + 60_000);
    assertThat(rule.applyTo(response(404, "X: y"), NOW).lifetime()).isZero();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "br, gzip | gzip",
        "x-gzip | gzip",
        "* | gzip",
        "*, gzip;q=0 | identity",
        "br | identity",
        "gzip; q=0.000 | identity"
      })
  void knowsTwoCodings(String offered, String asked) {
    assertThat(
            Negotiation.forSharing(Headers.of("Accept-Encoding", offered)).get("accept-encoding"))
        .isEqualTo(asked);
  }

  @Property(seed = "15")
  void quotedMembersSurviveAnyCommasAndQuotesInside(
      @ForAll @Size(max = 5)
          List<@net.jqwik.api.constraints.Chars({',', '"', '\\', ' ', 'a', '='}) String> texts) {
    List<String> members =
        texts.stream()
            .map(text -> "x=\"" + text.replace("\\", "\\\\").replace("\"", "\\\"") + "\"")
            .toList();
    assertThat(Headers.of("List", String.join(" , ", members)).members("list")).isEqualTo(members);
    assertThat(
            response(200, "Cache-Control: " + String.join(",", members) + ",max-age=7").lifetime())
        .isEqualTo(7000);
  }

  @Property(seed = "16")
  void aDateIsReadBack(@ForAll @LongRange(max = 253_402_300_799L) long seconds) {
    assertThat(HttpDates.parse(HttpDates.format(1000 * seconds))).hasValue(1000 * seconds);
  }

  @Property(seed = "17")
  void noTargetedHeaderGivesANegativeLifetimeOrSharesACookie(
      @ForAll @Size(max = 12) List<@IntRange(max = 13) Integer> picks) {
    List<String> pieces =
        List.of(
            "max-age",
            "=",
            "9",
            "-",
            "\"",
            ",",
            ";",
            "(",
            ")",
            " ",
            "?0",
            "no-store",
            "+",
            "99999999999999999999");
    String value = picks.stream().map(pieces::get).collect(Collectors.joining());
    for (String name : List.of("CDN-Cache-Control", "Surrogate-Control")) {
      ResponseHead head =
          ResponseHead.received(200, Headers.of(name, value, "Set-Cookie", "a=1"), NOW, NOW);
      assertThat(head.lifetime()).isNotNegative();
      assertThat(Storability.allowsSharing(head)).isFalse();
    }
  }

  // Patterns that recurse would overflow the stack on a field of the largest size.
  @ParameterizedTest
  @ValueSource(strings = {"a=(b c)", "a;b", "\"\\\"", "a", "0-1,", " "})
  void aLongHeaderIsRead(String piece) {
    String value = piece.repeat(64_000 / piece.length());
    assertThat(
            ResponseHead.received(
                    200,
                    Headers.of(
                        "CDN-Cache-Control",
                        "x=" + value,
                        "Surrogate-Control",
                        value,
                        "Expires",
                        value),
                    NOW,
                    NOW)
                .lifetime())
        .isZero();
  }
}
