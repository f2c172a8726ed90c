package io.cloudlet.core.http;

import static java.util.Objects.requireNonNullElse;

import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** The position of a partial response within a body of known length (RFC 9110, 14.4). */
public record ContentRange(ByteSpan span, long wholeLength) {
  private static final Pattern FORM =
      Pattern.compile("(?i)bytes (\\d{1,18})-(\\d{1,18})/(\\d{1,18})");

  /**
   * Returns null unless the response is a single-part 206 whose range and lengths are consistent.
   */
  public static @Nullable ContentRange of(ResponseHead response) {
    Matcher parts = FORM.matcher(requireNonNullElse(response.headers().get("content-range"), ""));
    if (response.status() != 206 || !parts.matches()) {
      return null;
    }
    ByteSpan span =
        new ByteSpan(Long.parseLong(parts.group(1)), Long.parseLong(parts.group(2)) + 1);
    long wholeLength = Long.parseLong(parts.group(3));
    return span.length() > 0
            && span.to() <= wholeLength
            && (response.length() < 0 || response.length() == span.length())
        ? new ContentRange(span, wholeLength)
        : null;
  }

  public boolean isWhole() {
    return span.length() == wholeLength;
  }

  /** Returns the head of the complete 200 response that the part belongs to. */
  public ResponseHead wholeOf(ResponseHead part) {
    Headers headers =
        part.headers()
            .without(List.of("content-range", "content-md5", "content-digest"))
            .replacing(Headers.of("Accept-Ranges", "bytes"));
    return ResponseHead.of(200, headers, wholeLength, part.bornAt());
  }

  public String toHeaderValue() {
    return "bytes " + span.from() + "-" + (span.to() - 1) + "/" + wholeLength;
  }
}
