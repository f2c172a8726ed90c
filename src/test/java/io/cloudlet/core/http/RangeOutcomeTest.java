package io.cloudlet.core.http;

import static io.cloudlet.rig.Heads.response;
import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Ranges of bodies that are known by their date. {@code RangesTest} has those known by a tag. */
class RangeOutcomeTest {
  private static final String DATE = "Thu, 01 Jan 2026 11:00:00 GMT";
  private static final String MODIFIED = "Last-Modified: " + DATE;
  private static final String LATER = "Last-Modified: Thu, 01 Jan 2026 11:30:00 GMT";
  private static final String TAG = "ETag: \"a\"";
  private static final ByteSpan SPAN = new ByteSpan(2, 5);

  @Test
  void aRangeIsAskedForOnlyUnderAStrongValidator() {
    assertThat(RangeOutcome.conditions(response(200, MODIFIED), SPAN))
        .isEqualTo(Headers.of("Range", "bytes=2-4", "If-Range", DATE));
    assertThat(RangeOutcome.conditions(response(200, "ETag: W/\"a\" + " + MODIFIED), SPAN).lines())
        .isEmpty();
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        MODIFIED + " | " + MODIFIED + " | EXACT",
        MODIFIED + " | " + MODIFIED + " + " + TAG + " | EXACT",
        MODIFIED + " | " + LATER + " | CHANGED",
        MODIFIED + " | " + TAG + " | MISHANDLED",
        TAG + " + " + MODIFIED + " | " + TAG + " | EXACT",
        TAG + " + " + MODIFIED + " | " + TAG + " + " + LATER + " | CHANGED",
        TAG + " + " + MODIFIED + " | " + MODIFIED + " | MISHANDLED"
      })
  void aPartMustNameTheBestKnownValidatorAndContradictNone(
      String known, String sent, RangeOutcome expected) {
    assertThat(
            RangeOutcome.of(
                response(206, sent + " + Content-Range: bytes 2-4/9"),
                response(200, known + " + Content-Length: 9"),
                SPAN))
        .isEqualTo(expected);
  }

  @ParameterizedTest
  @CsvSource({"410, CHANGED", "412, CHANGED", "416, CHANGED", "200, CHANGED", "403, REFUSED"})
  void aShorterBodyOrAFailedConditionShowsAChangeButADenialDoesNot(
      int status, RangeOutcome expected) {
    assertThat(
            RangeOutcome.of(
                response(status, MODIFIED + " + Content-Length: 1"),
                response(200, MODIFIED + " + Content-Length: 9"),
                SPAN))
        .isEqualTo(expected);
  }
}
