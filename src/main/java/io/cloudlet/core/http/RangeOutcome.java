package io.cloudlet.core.http;

import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;

/** What an origin made of a request for more of a body that is already partly known. */
public enum RangeOutcome {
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
  public static Headers conditions(ResponseHead known, ByteSpan span) {
    String validator = Validators.strong(known);
    return validator == null
        ? Headers.NONE
        : Headers.of("Range", span.asRange(), "If-Range", validator);
  }

  public static RangeOutcome of(ResponseHead response, ResponseHead known, ByteSpan asked) {
    if (response.status() != 200 && response.status() != 206) {
      return GONE.contains(response.status()) ? CHANGED : REFUSED;
    }
    ContentRange range = ContentRange.of(response);
    long length =
        range != null ? range.wholeLength() : response.status() == 200 ? response.length() : -1;
    if (!RedirectTarget.isSame(response, known)
        || contradicts(response, known)
        || (length >= 0 && length != known.length())) {
      return CHANGED;
    }
    // Without its validator, a part could be from an origin that ignores If-Range.
    boolean named = response.headers().has(known.headers().has("etag") ? "etag" : "last-modified");
    return named && range != null && range.span().equals(asked) ? EXACT : MISHANDLED;
  }

  // A 206 may leave out what the client already has (RFC 9110, 15.3.7).
  private static boolean contradicts(ResponseHead response, ResponseHead known) {
    return Stream.of("etag", "last-modified", "content-encoding")
        .anyMatch(
            name ->
                response.headers().has(name)
                    && (known.headers().has(name) || name.equals("content-encoding"))
                    && !Objects.equals(response.headers().get(name), known.headers().get(name)));
  }
}
