package io.cloudlet.freshness;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class StrayQuotesTest {
  @Test
  void anOpenQuoteDoesNotHideTheNextLine() {
    Fields reply = Fields.of("Cache-Control", "max-age=60, b=\"", "Cache-Control", "private");
    assertThat(CacheControl.ofReply(reply).isPrivate()).isTrue();
  }

  @Test
  void anOpenQuoteHidesNoRestrictionAndGrantsNothing() {
    CacheControl read = CacheControl.of(Fields.of("Cache-Control", "b=\"x, public, No-Store"));
    assertThat(read.noStore()).isTrue();
    assertThat(read.has("public")).isFalse();
    assertThat(
            CacheControl.ofReply(Fields.of("Surrogate-Control", "max-age=60, b=\", no-store"))
                .noStore())
        .isTrue();
  }

  @Test
  void aClosedQuoteIsOnlyText() {
    assertThat(CacheControl.of(Fields.of("Cache-Control", "b=\"x, no-store\"")).noStore())
        .isFalse();
  }
}
