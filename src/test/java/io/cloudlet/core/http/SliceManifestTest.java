package io.cloudlet.core.http;

import static io.cloudlet.rig.Heads.response;
import static org.assertj.core.api.Assertions.assertThat;

import io.cloudlet.rig.Heads;
import java.time.Duration;
import java.util.List;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** Which responses may be kept in slices, and what ties a slice to its version. */
class SliceManifestTest {
  private static final String URL = "http://origin/a";
  private static final String LARGE = "Accept-Ranges: bytes + Content-Length: 3000000";
  private static final String TAGGED = LARGE + " + ETag: \"a\"";
  private static final String MODIFIED = "Last-Modified: Thu, 01 Jan 2026 11:00:00 GMT";

  private static SliceManifest manifestOf(String headers) {
    return SliceManifest.forSlicing(response(200, headers), "");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "1048577 | Bytes | ETag: \"a\" | true",
        "1048576 | bytes | ETag: \"a\" | false",
        "1048577 | none | ETag: \"a\" | false",
        "1048577 | bytes | X: y | false",
        "1048577 | bytes | " + MODIFIED + " | true",
        "1048577 | bytes | ETag: W/\"a\" + " + MODIFIED + " | false"
      })
  void slicingNeedsALargeBodyRangesAndAStrongValidator(
      long length, String unit, String validators, boolean sliced) {
    SliceManifest manifest =
        manifestOf("Content-Length: " + length + " + Accept-Ranges: " + unit + " + " + validators);

    assertThat(manifest != null).isEqualTo(sliced);
  }

  @Test
  void theVersionDependsOnAllThatTellsBodiesApartAndOnNothingElse() {
    assertThat(
            List.of(
                manifestOf(TAGGED),
                manifestOf(LARGE + " + ETag: \"b\""),
                manifestOf(TAGGED + " + " + MODIFIED),
                manifestOf(TAGGED + " + Content-Encoding: gzip"),
                manifestOf(TAGGED.replace("3000000", "3000001")),
                SliceManifest.forSlicing(response(200, TAGGED), "accept-language=1")))
        .extracting(SliceManifest::version)
        .doesNotHaveDuplicates();
    assertThat(manifestOf(TAGGED + " + Age: 5 + Cache-Control: max-age=9"))
        .isEqualTo(manifestOf(TAGGED));
  }

  @Test
  void theStoredHeadHasNoBodyButClientsSeeTheWholeLength() {
    ResponseHead whole = response(200, TAGGED);
    ResponseHead stored = manifestOf(TAGGED).storedHeadOf(whole);

    assertThat(stored.length()).isZero();
    assertThat(SliceManifest.in(stored)).isEqualTo(manifestOf(TAGGED));
    assertThat(SliceManifest.wholeOf(stored).length()).isEqualTo(3_000_000);
    assertThat(SliceManifest.in(SliceManifest.wholeOf(stored))).isNull();
  }

  @Test
  void aSlicesUrlNamesItsObjectAndItsVersion() {
    SliceManifest manifest = manifestOf(TAGGED);
    String slice = manifest.urlOf(URL, 2);

    assertThat(SliceManifest.wholeUrlOf(slice)).isEqualTo(URL);
    assertThat(Stream.of(URL, slice).filter(SliceManifest::namesASlice)).containsExactly(slice);
    assertThat(manifest.hasSlice(URL, slice)).isTrue();
    assertThat(manifest.hasSlice(URL, manifest.urlOf(URL + "b", 2))).isFalse();
    assertThat(manifestOf(LARGE + " + ETag: \"b\"").hasSlice(URL, slice)).isFalse();
  }

  @Test
  void aSliceKeepsTheObjectsTagsButNotItsLifetimeOrVary() {
    ResponseHead whole =
        response(200, TAGGED + " + Surrogate-Key: maps + Vary: Cookie + Cache-Control: max-age=1");
    ResponseHead last = manifestOf(TAGGED).headOf(whole, 2, Heads.NOW);

    assertThat(last.length()).isEqualTo(3_000_000 - 2L * SliceManifest.SLICE_SIZE);
    assertThat(CacheTags.in(last.headers())).containsExactly("maps");
    assertThat(last.headers().has("vary")).isFalse();
    assertThat(last.lifetime()).isGreaterThan(Duration.ofDays(365).toMillis());
  }
}
