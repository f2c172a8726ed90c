package io.cloudlet.core.http;

import java.util.Objects;
import java.util.Set;
import java.util.stream.Stream;

/** How an origin responded to a range request for more of a body that is already partly known. */
public enum RangeOutcome {
  /** The origin sent exactly the requested bytes of the same version. */
  EXACT,
  /** The origin no longer has that version. */
  CHANGED,
  /** The origin ignored the range, sent another, or did not say which version it is of. */
  MISHANDLED,
  /** The origin sent an error or another status that says nothing about the version. */
  REFUSED;

  private static final Set<Integer> GONE = Set.of(404, 410, 412, 416);

  /** Returns the headers that request a span, or none if its parts could not be joined. */
  public static Headers conditions(ResponseHead known, ByteSpan span) {
    if (known.status() == 200 && RouteMarks.isImmutable(known)) {
      return Headers.of("Range", span.asRange());
    }
    String validator = Validators.strong(known);
    return validator == null
        ? Headers.NONE
        : Headers.of("Range", span.asRange(), "If-Range", validator);
  }

  public static RangeOutcome of(ResponseHead response, ResponseHead known, ByteSpan requested) {
    if (response.status() != 200 && response.status() != 206) {
      return GONE.contains(response.status()) ? CHANGED : REFUSED;
    }
    ContentRange range = ContentRange.of(response);
    long length =
        range != null ? range.wholeLength() : response.status() == 200 ? response.length() : -1;
    boolean immutable = RouteMarks.isImmutable(known);
    boolean sameVersion =
        immutable
            ? !contradicts(response, known, "content-encoding")
            : RedirectTarget.isSame(response, known)
                && !contradicts(response, known, "etag", "last-modified", "content-encoding");
    if (!sameVersion || (length >= 0 && length != known.length())) {
      return CHANGED;
    }

    // Without its validator, a part could be from an origin that ignores If-Range.
    boolean hasValidator =
        immutable || response.headers().has(known.headers().has("etag") ? "etag" : "last-modified");
    return hasValidator && range != null && range.span().equals(requested) ? EXACT : MISHANDLED;
  }

  // A 206 may leave out what the client already has (RFC 9110, 15.3.7).
  private static boolean contradicts(ResponseHead response, ResponseHead known, String... names) {
    return Stream.of(names)
        .anyMatch(
            name ->
                response.headers().has(name)
                    && (known.headers().has(name) || name.equals("content-encoding"))
                    && !Objects.equals(response.headers().get(name), known.headers().get(name)));
  }
}
