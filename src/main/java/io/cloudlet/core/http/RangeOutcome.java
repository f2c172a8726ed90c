package io.cloudlet.freshness;

import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;

/** What an origin made of a request for more of a body that is already partly known. */
public enum Part {
  /** Just the bytes asked for, and of the same version. */
  EXACT,
  /** The version is gone. */
  CHANGED,
  /** The origin ignored the range, sent another, or did not say which version it is of. */
  MISHANDLED,
  /** An error, which says nothing of the version. */
  REFUSED;

  private static final Set<Integer> GONE = Set.of(404, 410, 412, 416);

  /** The fields that ask for a span; none without a strong validator. */
  public static Fields conditions(ReplyHead known, Span span) {
    String validator = Validators.strong(known);
    return validator == null
        ? Fields.NONE
        : Fields.of("Range", span.asRange(), "If-Range", validator);
  }

  public static Part of(ReplyHead reply, ReplyHead known, Span asked) {
    if (reply.status() != 200 && reply.status() != 206) {
      return GONE.contains(reply.status()) ? CHANGED : REFUSED;
    }
    ContentRange range = ContentRange.of(reply);
    long length = range != null ? range.wholeLength() : reply.status() == 200 ? reply.length() : -1;
    if (!RedirectTarget.isSame(reply, known)
        || contradicts(reply, known)
        || (length >= 0 && length != known.length())) {
      return CHANGED;
    }
    // Without its validator, a part could be from an origin that ignores If-Range.
    boolean named = reply.fields().has(known.fields().has("etag") ? "etag" : "last-modified");
    return named && range != null && range.span().equals(asked) ? EXACT : MISHANDLED;
  }

  // A 206 may leave out what the client already has (RFC 9110, 15.3.7).
  private static boolean contradicts(ReplyHead reply, ReplyHead known) {
    return Stream.of("etag", "last-modified", "content-encoding")
        .anyMatch(
            name ->
                reply.fields().has(name)
                    && (known.fields().has(name) || name.equals("content-encoding"))
                    && !Objects.equals(reply.fields().get(name), known.fields().get(name)));
  }
}
