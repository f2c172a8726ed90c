package io.cloudlet.core.http;

import java.util.List;
import java.util.Objects;
import java.util.OptionalLong;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Conditional requests, both from clients and to the origin (RFC 9111, 4.3). */
public final class Validators {
  /** The headers by which a client checks whether its own copy is current. */
  public static final List<String> CLIENT_CONDITIONS =
      List.of("if-none-match", "if-modified-since");

  /** The headers by which a response names other resources. */
  public static final List<String> REFERENCES = List.of("Location", "Content-Location");

  // These describe the stored bytes, which a 304 does not change.
  private static final List<String> KEPT_ON_UPDATE =
      List.of("content-encoding", "content-range", "content-md5", "content-digest", "etag");
  private static final List<String> DROPPED_ON_UPDATE =
      List.of(
          "age",
          TtlRule.FALLBACK_HEADER,
          TtlRule.OVERRIDE_HEADER,
          RouteMarks.STALE_HEADER,
          RouteMarks.NOT_FOUND_HEADER,
          PurgeStatus.HEADER,
          PurgeStatus.DOUBT_HEADER,
          Verification.HEADER,
          RedirectTerms.HEADER,
          RedirectTarget.HEADER);
  private static final List<String> BODY_HEADERS =
      List.of("content-type", "content-encoding", "content-language");

  private Validators() {}

  /** Returns the headers that revalidate a cached response, or none if it has no validator. */
  public static Headers conditionsFor(ResponseHead held) {
    if (held.status() != 200) {
      return Headers.NONE;
    }
    String tag = held.headers().get("etag");
    String modified = held.headers().get("last-modified");
    Headers byTag = tag == null ? Headers.NONE : Headers.of("If-None-Match", tag);
    return modified == null ? byTag : byTag.replacing(Headers.of("If-Modified-Since", modified));
  }

  /** Whether a 304 refers to the cached response, and not to another version. */
  public static boolean confirms(ResponseHead notModified, ResponseHead held) {
    String confirmed = notModified.headers().get("etag");
    String tag = held.headers().get("etag");
    String modified = notModified.headers().get("last-modified");
    // A slice's version includes the date, in case the origin uses one ETag for every version.
    if (SliceManifest.in(held) != null
        && modified != null
        && held.headers().has("last-modified")
        && !modified.equals(held.headers().get("last-modified"))) {
      return false;
    }
    return confirmed == null || tag == null || opaque(confirmed).equals(opaque(tag));
  }

  /** Returns the cached head, updated by a 304 or by the response to a HEAD. */
  public static ResponseHead updated(ResponseHead held, ResponseHead notModified) {
    Headers headers =
        held.headers()
            .without(DROPPED_ON_UPDATE)
            .replacing(notModified.headers().without(KEPT_ON_UPDATE));
    return ResponseHead.of(
        held.status(), Variants.varyingOnCoding(headers), held.length(), notModified.bornAt());
  }

  /** Whether the client's own conditions say that it already has this response. */
  public static boolean clientHas(Headers request, ResponseHead response) {
    if (response.status() != 200) {
      return false;
    }
    if (request.has("if-none-match")) {
      String tag = response.headers().get("etag");
      return request.members("if-none-match").stream()
          .anyMatch(
              clientTag ->
                  clientTag.equals("*") || (tag != null && opaque(clientTag).equals(opaque(tag))));
    }
    OptionalLong since = HttpDates.parse(request.get("if-modified-since"));
    if (since.isEmpty()) {
      return false;
    }
    Headers headers = response.headers();
    OptionalLong modified =
        HttpDates.parse(headers.get(headers.has("last-modified") ? "last-modified" : "date"));
    // A redirect may move to an older file, so behind one the dates must be equal.
    return RedirectTarget.in(response) == null
        ? modified.isPresent() && modified.getAsLong() <= since.getAsLong()
        : headers.has("last-modified") && modified.equals(since);
  }

  /** Returns the 304 that corresponds to a response. */
  public static ResponseHead notModified(ResponseHead response) {
    return new ResponseHead(
        304,
        response.headers().without(BODY_HEADERS),
        ResponseHead.UNKNOWN_LENGTH,
        response.bornAt(),
        response.lifetime());
  }

  /** Returns a strong validator, as {@code If-Range} needs, or null if there is none. */
  public static @Nullable String strong(ResponseHead response) {
    if (response.status() != 200) {
      return null;
    }
    String tag = response.headers().get("etag");
    if (tag != null && tag.startsWith("\"")) {
      return tag;
    }
    // A weak ETag says that the bytes may differ. An unquoted one is invalid, and is ignored.
    return tag != null && tag.startsWith("W/") ? null : strongDate(response);
  }

  /** Whether parts of the body that are fetched at different times can be joined. */
  public static boolean allowsRanges(ResponseHead response) {
    return strong(response) != null
        || (response.status() == 200 && RouteMarks.isImmutable(response));
  }

  static @Nullable String strongDate(ResponseHead response) {
    String modified = response.headers().get("last-modified");
    long date = HttpDates.parse(response.headers().get("date")).orElse(Long.MIN_VALUE);
    // A file can change twice within the second in which it was sent.
    return HttpDates.parse(modified).orElse(Long.MAX_VALUE) < date ? modified : null;
  }

  /**
   * Whether two heads have the same content encoding and, unless both are immutable, redirect
   * target and validators.
   */
  public static boolean agree(ResponseHead one, ResponseHead other) {
    if (RouteMarks.isImmutable(one) && RouteMarks.isImmutable(other)) {
      return Objects.equals(
          one.headers().get("content-encoding"), other.headers().get("content-encoding"));
    }
    return RedirectTarget.isSame(one, other)
        && Stream.of("etag", "last-modified", "content-encoding")
            .allMatch(name -> Objects.equals(one.headers().get(name), other.headers().get(name)));
  }

  private static String opaque(String tag) {
    return tag.startsWith("W/") ? tag.substring(2) : tag;
  }
}
