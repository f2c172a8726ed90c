package io.cloudlet.proxy.computed;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class NormalBodyTest {
  private static String normal(String type, String body) {
    return new String(BodyNormalizer.of(BodyNormalizer.typeOf(type), body.getBytes(UTF_8)), UTF_8);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      application/json                  | { "b" : 1.50, "a": [ null, {"y":true, "x":"é"} ] } | {"a":[null,{"x":"\\u00E9","y":true}],"b":1.50}
      application/ld+json; charset=UTF-8 | [ 12345678901234567890123 ]                        | [12345678901234567890123]
      application/x-www-form-urlencoded | q=a%20b&l=en%7ces&&q=%61&flag                      | flag&l=en%7Ces&q=a+b&q=a
      application/x-www-form-urlencoded | b[]=%ff&a[]=%2B                                    | b%5B%5D=%FF&a%5B%5D=%2B
      """)
  void bringsABodyToOneSpelling(String type, String sent, String expected) {
    assertThat(normal(type, sent)).isEqualTo(expected);
    assertThat(normal(type, expected)).isEqualTo(expected);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
      application/json                  | { "a": 1, "a": 2 }
      application/json                  | { "a": 1 } x
      application/json                  | [ 1,
      application/json                  | ''
      application/json; charset=latin1  | [ 1 ]
      text/plain                        | [ 1 ]
      application/x-www-form-urlencoded | b=1;c=2&a=3
      application/x-www-form-urlencoded | b=100%&a=3
      """)
  void leavesWhatIsInDoubtAlone(String type, String sent) {
    assertThat(normal(type, sent)).isEqualTo(sent);
  }

  @Test
  void leavesDeepNestingAlone() {
    String deep = "[ ".repeat(10_000) + "]".repeat(10_000);
    assertThat(normal("application/json", deep)).isEqualTo(deep);
  }
}
