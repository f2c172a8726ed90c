package io.cloudlet.delivery.origin;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.delivery.exchange.Ask;
import io.cloudlet.delivery.exchange.OriginFailure;
import io.cloudlet.delivery.stream.Body;
import io.cloudlet.delivery.stream.CheckedBody;
import io.cloudlet.freshness.Fields;
import io.cloudlet.freshness.ReplyHead;
import io.cloudlet.freshness.Validators;
import io.vertx.core.Future;
import io.vertx.core.buffer.Buffer;
import java.util.Objects;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/**
 * Asks the origin for part of a body that is already partly known, and checks that it is the same
 * body.
 */
public final class Ranges {
  private static final Pattern CONTENT_RANGE =
      Pattern.compile("bytes (\\d{1,18})-(\\d{1,18})/(\\d{1,18})");

  private Ranges() {}

  /**
   * The conditions for bytes {@code from} up to {@code to}, or to the end if that is -1. None
   * without a strong validator.
   */
  static Fields conditions(ReplyHead known, long from, long to) {
    String validator = Validators.strong(known);
    return validator == null
        ? Fields.NONE
        : Fields.of("Range", "bytes=" + from + "-" + (to < 0 ? "" : to - 1), "If-Range", validator);
  }

  /** Whether a reply is exactly the part that {@link #conditions} asked for. */
  static boolean isPart(ReplyHead reply, ReplyHead known, long from, long to) {
    Matcher range =
        CONTENT_RANGE.matcher(requireNonNullElse(reply.fields().get("content-range"), ""));
    if (reply.status() != 206 || !range.matches() || contradicts(reply, known)) {
      return false;
    }
    long whole = Long.parseLong(range.group(3));
    return Long.parseLong(range.group(1)) == from
        && Long.parseLong(range.group(2)) + 1 == (to < 0 ? whole : to)
        && (known.length() < 0 || known.length() == whole);
  }

  // A 206 may leave these out (RFC 9110, 15.3.7), but an origin that ignores If-Range shows in
  // them.
  private static boolean contradicts(ReplyHead part, ReplyHead known) {
    return Stream.of("etag", "last-modified", "content-encoding")
        .anyMatch(
            name ->
                part.fields().has(name)
                    && !Objects.equals(part.fields().get(name), known.fields().get(name)));
  }

  /** Fetches a few bytes of a body into memory. Fails unless the origin sends just those. */
  public static Future<byte[]> fetch(
      OriginClient origin, Ask ask, ReplyHead known, long from, int length) {
    Fields conditions = conditions(known, from, from + length);
    if (conditions.lines().isEmpty()) {
      return Future.failedFuture("the reply has no strong validator");
    }
    return origin
        .get(ask, conditions)
        .compose(
            reply -> {
              Future<byte[]> bytes =
                  isPart(reply.head(), known, from, from + length)
                      ? collect(
                          new CheckedBody(reply.body(), length, OriginFailure::of),
                          Buffer.buffer(length))
                      : Future.failedFuture("the origin did not send the range");
              return bytes.andThen(over -> reply.close());
            });
  }

  private static Future<byte[]> collect(Body body, Buffer bytes) {
    return body.next()
        .compose(
            chunk ->
                chunk.length() == 0
                    ? Future.succeededFuture(bytes.getBytes())
                    : collect(body, bytes.appendBuffer(chunk)));
  }
}
