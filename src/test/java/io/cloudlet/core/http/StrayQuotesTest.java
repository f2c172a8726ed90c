package io.cloudlet.core.http;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class StrayQuotesTest {
  @Test
  void anOpenQuoteDoesNotHideTheNextLine() {
    Headers response = Headers.of("Cache-Control", "max-age=60, b=\"", "Cache-Control", "private");
    assertThat(CacheControl.ofResponse(response).isPrivate()).isTrue();
  }

  @Test
  void anOpenQuoteHidesNoRestrictionAndGrantsNothing() {
    CacheControl read = CacheControl.of(Headers.of("Cache-Control", "b=\"x, public, No-Store"));
    assertThat(read.noStore()).isTrue();
    assertThat(read.has("public")).isFalse();
    assertThat(
            CacheControl.ofResponse(Headers.of("Surrogate-Control", "max-age=60, b=\", no-store"))
                .noStore())
        .isTrue();
  }

  @Test
  void aClosedQuoteIsOnlyText() {
    assertThat(CacheControl.of(Headers.of("Cache-Control", "b=\"x, no-store\"")).noStore())
        .isFalse();
  }
}
