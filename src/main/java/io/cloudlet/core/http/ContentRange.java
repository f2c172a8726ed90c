package io.cloudlet.freshness;

import static java.util.Objects.requireNonNullElse;

import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/** Where a part lies in a body of a known length (RFC 9110, 14.4). */
public record ContentRange(Span span, long wholeLength) {
  private static final Pattern FORM =
      Pattern.compile("(?i)bytes (\\d{1,18})-(\\d{1,18})/(\\d{1,18})");

  /** Null unless the reply is a 206 with one part, whose fields agree with each other. */
  public static @Nullable ContentRange of(ReplyHead reply) {
    Matcher parts = FORM.matcher(requireNonNullElse(reply.fields().get("content-range"), ""));
    if (reply.status() != 206 || !parts.matches()) {
      return null;
    }
    Span span = new Span(Long.parseLong(parts.group(1)), Long.parseLong(parts.group(2)) + 1);
    long wholeLength = Long.parseLong(parts.group(3));
    return span.length() > 0
            && span.to() <= wholeLength
            && (reply.length() < 0 || reply.length() == span.length())
        ? new ContentRange(span, wholeLength)
        : null;
  }

  public boolean isWhole() {
    return span.length() == wholeLength;
  }

  /** The 200 that the part is of. */
  public ReplyHead wholeOf(ReplyHead part) {
    Fields fields =
        part.fields()
            .without(List.of("content-range", "content-md5", "content-digest"))
            .replacing(Fields.of("Accept-Ranges", "bytes"));
    return ReplyHead.of(200, fields, wholeLength, part.bornAt());
  }

  public String asField() {
    return "bytes " + span.from() + "-" + (span.to() - 1) + "/" + wholeLength;
  }
}
