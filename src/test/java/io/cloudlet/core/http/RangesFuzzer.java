package io.cloudlet.core.http;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;

import java.math.BigInteger;
import java.util.List;
import java.util.Locale;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** Compares {@code Range} and {@code Content-Range} with a model that cannot overflow. */
public final class RangesFuzzer {
  private static final long[] BODY_LENGTHS = {0, 1, 100, 1L << 50};

  /** One member of {@code Range}, as the digits on each side of its dash. */
  private record RangeSpec(String first, String last) {
    boolean isValid() {
      return first.isEmpty()
          || last.isEmpty()
          || new BigInteger(first).compareTo(new BigInteger(last)) <= 0;
    }

    ByteSpan in(long length) {
      return first.isEmpty()
          ? new ByteSpan(length - atMost(last, length), length)
          : new ByteSpan(
              atMost(first, length), last.isEmpty() ? length : atMost(last, length - 1) + 1);
    }

    private static long atMost(String digits, long limit) {
      return new BigInteger(digits).min(BigInteger.valueOf(limit)).longValueExact();
    }
  }

  private RangesFuzzer() {}

  public static void fuzzerTestOneInput(byte[] input) {
    String value = new String(input, ISO_8859_1);
    checkRange(value);
    checkContentRange(value);
  }

  private static void checkRange(String value) {
    ByteRanges ranges = ByteRanges.of(Headers.of("Range", value));
    List<RangeSpec> specs = specsIn(value);
    if (ranges == null) {
      assertThat(
              specs.isEmpty() || specs.size() > 256 || !specs.stream().allMatch(RangeSpec::isValid))
          .as("only a malformed or overlong Range is ignored")
          .isTrue();
      return;
    }
    assertThat(specs).isNotEmpty();
    for (long length : BODY_LENGTHS) {
      List<ByteSpan> sent = ranges.in(length);
      long previousEnd = -1;
      for (ByteSpan span : sent) {
        assertThat(span.from()).isGreaterThan(previousEnd).isGreaterThanOrEqualTo(ranges.start());
        assertThat(span.to()).isBetween(span.from() + 1, length);
        previousEnd = span.to();
      }
      List<ByteSpan> wanted = specs.stream().map(spec -> spec.in(length)).toList();
      // Two sets of spans that agree on each side of every edge agree everywhere.
      assertThat(
              Stream.concat(wanted.stream(), sent.stream())
                  .flatMapToLong(
                      span -> LongStream.of(span.from() - 1, span.from(), span.to() - 1, span.to()))
                  .filter(offset -> covers(sent, offset) != covers(wanted, offset))
                  .findFirst())
          .isEmpty();
    }
  }

  /** Empty if the value is not a list of byte ranges. */
  private static List<RangeSpec> specsIn(String value) {
    if (!value.toLowerCase(Locale.ROOT).startsWith("bytes=")) {
      return List.of();
    }
    List<String> members =
        Stream.of(value.substring("bytes=".length()).split(",", -1))
            .map(String::trim)
            .filter(member -> !member.isEmpty())
            .toList();
    return members.stream().allMatch(member -> member.matches("\\d+-\\d*|-\\d+"))
        ? members.stream()
            .map(member -> member.split("-", 2))
            .map(ends -> new RangeSpec(ends[0], ends[1]))
            .toList()
        : List.of();
  }

  private static boolean covers(List<ByteSpan> spans, long offset) {
    return spans.stream().anyMatch(span -> span.from() <= offset && offset < span.to());
  }

  private static void checkContentRange(String value) {
    ContentRange part = ContentRange.of(partialResponse(value, ResponseHead.UNKNOWN_LENGTH));
    if (part == null) {
      return;
    }
    long length = part.span().length();
    assertThat(part.span().from()).isNotNegative();
    assertThat(part.span().to()).isBetween(part.span().from() + 1, part.wholeLength());
    assertThat(part.toHeaderValue()).isEqualToIgnoringCase(value.replaceAll("\\b0+(?=\\d)", ""));
    assertThat(ContentRange.of(partialResponse(value, length))).isEqualTo(part);
    assertThat(ContentRange.of(partialResponse(value, length + 1))).isNull();
  }

  private static ResponseHead partialResponse(String contentRange, long length) {
    return new ResponseHead(206, Headers.of("Content-Range", contentRange), length, 0, 0);
  }
}
