package io.cloudlet.core.http;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class UrlSpellingTest {
  @ParameterizedTest
  @CsvSource({
    "/a%7e%2B%3a, /a~+:",
    "/a%2fb%3f%25%c3%a9%20, /a%2Fb%3F%25%C3%A9%20",
    "/a?b=%41%26%2b/../c, /a?b=A%26%2B/../c",
    "/a/%2e%2E/b/., /b/",
    "/maps|http://t/v2/x/../1, /maps|http://t/v2/1",
    "/100%, /100%"
  })
  void keepsOnlyTheEscapesThatChangeTheMeaning(String written, String normal) {
    assertThat(UrlSpelling.normal(written)).isEqualTo(normal);
    assertThat(UrlSpelling.normal(normal)).isEqualTo(normal);
  }

  @ParameterizedTest
  @CsvSource({"/a/., /a/.", "/a/../.git, /.git", "http://o/%7E, http://o/~", "'', ''"})
  void theEndOfAPrefixIsTheStartOfAName(String written, String normal) {
    assertThat(UrlSpelling.normalPrefix(written)).isEqualTo(normal);
  }
}
