package io.cloudlet.core.http;

import static io.cloudlet.rig.Heads.response;
import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;
import java.util.Random;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import net.jqwik.api.constraints.IntRange;
import net.jqwik.api.constraints.LongRange;
import net.jqwik.api.constraints.StringLength;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

class RangesTest {
  private static ByteRanges ranges(String value) {
    return ByteRanges.of(Headers.of("Range", value));
  }

  @Property(seed = "11")
  void theSpansCoverJustTheBytesAskedForOnceAndInOrder(
      @ForAll long seed, @ForAll @IntRange(min = 1, max = 60) int length) {
    Random random = new Random(seed);
    BitSet asked = new BitSet();
    List<String> members = new ArrayList<>();
    for (int left = 1 + random.nextInt(5); left > 0; left--) {
      int first = random.nextInt(80);
      int last = first + random.nextInt(20);
      int form = random.nextInt(3);
      members.add(form == 0 ? first + "-" + last : form == 1 ? first + "-" : "-" + first);
      asked.set(form == 2 ? Math.max(0, length - first) : first, form == 0 ? last + 1 : 100);
    }
    BitSet covered = new BitSet();
    long end = -1;
    for (ByteSpan span :
        ranges("Bytes=" + String.join(random.nextBoolean() ? "," : " ,, ", members)).in(length)) {
      assertThat(span.from()).isGreaterThan(end).isLessThan(span.to());
      end = span.to();
      covered.set((int) span.from(), (int) span.to());
    }
    assertThat(covered).isEqualTo(asked.get(0, length));
  }

  @Property(seed = "12")
  void noTextGivesASpanOutsideTheBody(
      @ForAll
          @net.jqwik.api.constraints.Chars({'0', '9', '9', '-', ',', ' ', '"'})
          @StringLength(max = 45)
          String text,
      @ForAll @LongRange(min = 1, max = 1L << 50) long length) {
    for (String value : List.of(text, "1-" + text.replaceAll("\\D", ""))) {
      ByteRanges ranges = ranges("bytes=" + value);
      assertThat(ranges == null ? List.<ByteSpan>of() : ranges.in(length))
          .allMatch(span -> span.from() >= 0 && span.from() < span.to() && span.to() <= length);
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "bytes=",
        "bytes=-",
        "bytes=2-1",
        "bytes=1-2,x",
        "bytes=+1-2",
        "bytes=1-2-3",
        "items=1-2",
        "bytes 1-2",
        "bytes=\u0661-"
      })
  void ignoresWhatIsNoByteRange(String value) {
    assertThat(ranges(value)).isNull();
  }

  @Test
  void ignoresMoreThan256Ranges() {
    assertThat(ranges("bytes=" + "0-0,".repeat(256)).in(9)).containsExactly(new ByteSpan(0, 1));
    assertThat(ranges("bytes=" + "0-0,".repeat(257))).isNull();
  }

  @Property(seed = "13")
  void aContentRangeIsReadBackUnlessItIsImpossible(
      @ForAll @LongRange(max = 1L << 40) long from,
      @ForAll @LongRange(max = 1L << 40) long to,
      @ForAll @LongRange(max = 1L << 40) long whole) {
    ContentRange sent = new ContentRange(new ByteSpan(from, to), whole);
    assertThat(ContentRange.of(response(206, "Content-Range: " + sent.toHeaderValue())))
        .isEqualTo(from < to && to <= whole ? sent : null);
  }

  @Property(seed = "14")
  void slicesTileTheBody(@ForAll @LongRange(min = 1, max = 40_000_000) long length) {
    SliceManifest manifest = new SliceManifest("v", length);
    long end = 0;
    for (long slice = 0; slice < manifest.slices(); slice++) {
      ByteSpan span = manifest.spanOf(slice);
      assertThat(span.from()).isEqualTo(end).isLessThan(span.to());
      end = span.to();
    }
    assertThat(end).isEqualTo(length);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "\"a\" | ETag: \"a\" | true",
        "\"b\" | ETag: \"a\" | false",
        "W/\"a\" | ETag: W/\"a\" | false",
        "Thu, 01 Jan 2026 11:00:00 GMT | Last-Modified: Thu, 01 Jan 2026 11:00:00 GMT | true",
        "Thu, 01 Jan 2026 11:00:01 GMT | Last-Modified: Thu, 01 Jan 2026 11:00:00 GMT | false",
        "Thu, 01 Jan 2026 12:00:00 GMT | Last-Modified: Thu, 01 Jan 2026 12:00:00 GMT | false",
        "nonsense | X: y | false"
      })
  void ifRangeNeedsAStrongMatch(String condition, String held, boolean applies) {
    assertThat(
            ByteRanges.applyTo(
                Headers.of("If-Range", condition), response(200, held + " + Content-Length: 9")))
        .isEqualTo(applies);
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      value = {
        "206 | ETag: \"a\" + Content-Range: bytes 2-4/9 | EXACT",
            "206 | ETag: \"b\" + Content-Range: bytes 2-4/9 | CHANGED",
        "206 | ETag: \"a\" + Content-Range: bytes 2-4/10 | CHANGED",
            "206 | ETag: \"a\" + Content-Range: bytes 2-4/9 + Content-Encoding: gzip | CHANGED",
        "206 | Content-Range: bytes 2-4/9 | MISHANDLED",
            "206 | ETag: \"a\" + Content-Range: bytes 1-3/9 | MISHANDLED",
        "206 | ETag: \"a\" + Content-Range: bytes 2-4/9 + Content-Length: 9 | MISHANDLED",
            "200 | ETag: \"a\" + Content-Length: 9 | MISHANDLED",
        "404 | X: y | CHANGED", "503 | X: y | REFUSED"
      })
  void takesOnlyTheSpanAndTheVersionAskedFor(int status, String fields, RangeOutcome expected) {
    assertThat(
            RangeOutcome.of(
                response(status, fields),
                response(200, "ETag: \"a\" + Content-Length: 9"),
                new ByteSpan(2, 5)))
        .isEqualTo(expected);
  }
}
