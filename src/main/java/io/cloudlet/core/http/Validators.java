package io.cloudlet.core.http;

import java.util.List;
import java.util.Objects;
import java.util.OptionalLong;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** Conditional requests, in both directions (RFC 9111, 4.3). */
public final class Validators {
  /** The fields by which a client asks whether its own copy is current. */
  public static final List<String> CLIENT_CONDITIONS =
      List.of("if-none-match", "if-modified-since");

  /** The fields by which a reply names other resources. */
  public static final List<String> REFERENCES = List.of("Location", "Content-Location");

  // These describe the stored bytes, which a 304 does not change.
  private static final List<String> KEPT_ON_UPDATE =
      List.of("content-encoding", "content-range", "content-md5", "content-digest", "etag");
  private static final List<String> OF_THE_LAST_ARRIVAL =
      List.of(
          "age",
          TtlRule.FALLBACK_NOTE,
          TtlRule.OVERRIDE_NOTE,
          PurgeStatus.NOTE,
          PurgeStatus.DOUBT_NOTE,
          Verification.NOTE,
          RedirectTerms.NOTE,
          RedirectTarget.NOTE);
  private static final List<String> OF_THE_BODY =
      List.of("content-type", "content-encoding", "content-language");

  private Validators() {}

  /** The fields that ask the origin whether a reply is current; none if it has no validator. */
  public static Headers conditionsFor(ResponseHead held) {
    if (held.status() != 200) {
      return Headers.NONE;
    }
    String tag = held.headers().get("etag");
    String modified = held.headers().get("last-modified");
    Headers byTag = tag == null ? Headers.NONE : Headers.of("If-None-Match", tag);
    return modified == null ? byTag : byTag.replacing(Headers.of("If-Modified-Since", modified));
  }

  /** Whether a 304 speaks of the held reply, and not of another version. */
  public static boolean confirms(ResponseHead notModified, ResponseHead held) {
    String confirmed = notModified.headers().get("etag");
    String tag = held.headers().get("etag");
    String modified = notModified.headers().get("last-modified");
    // Slices are tied to the date too, in case the origin's tag is the same for every version.
    if (SliceManifest.in(held) != null
        && modified != null
        && held.headers().has("last-modified")
        && !modified.equals(held.headers().get("last-modified"))) {
      return false;
    }
    return confirmed == null || tag == null || opaque(confirmed).equals(opaque(tag));
  }

  /** The held head, brought up to date by a 304, or by the reply to a HEAD. */
  public static ResponseHead updated(ResponseHead held, ResponseHead notModified) {
    Headers headers =
        held.headers()
            .without(OF_THE_LAST_ARRIVAL)
            .replacing(notModified.headers().without(KEPT_ON_UPDATE));
    return ResponseHead.of(
        held.status(), Variants.varyingOnCoding(headers), held.length(), notModified.bornAt());
  }

  /** Whether the client's own conditions say that it already has this reply. */
  public static boolean clientHas(Headers request, ResponseHead response) {
    if (response.status() != 200) {
      return false;
    }
    if (request.has("if-none-match")) {
      String tag = response.headers().get("etag");
      return request.members("if-none-match").stream()
          .anyMatch(
              asked -> asked.equals("*") || (tag != null && opaque(asked).equals(opaque(tag))));
    }
    OptionalLong since = HttpDates.parse(request.get("if-modified-since"));
    if (since.isEmpty()) {
      return false;
    }
    Headers headers = response.headers();
    OptionalLong modified =
        HttpDates.parse(headers.get(headers.has("last-modified") ? "last-modified" : "date"));
    // A redirect may move to an older file.
    return RedirectTarget.in(response) == null
        ? modified.isPresent() && modified.getAsLong() <= since.getAsLong()
        : headers.has("last-modified") && modified.equals(since);
  }

  /** The 304 that stands for a reply. */
  public static ResponseHead notModified(ResponseHead response) {
    return new ResponseHead(
        304,
        response.headers().without(OF_THE_BODY),
        ResponseHead.UNKNOWN_LENGTH,
        response.bornAt(),
        response.lifetime());
  }

  /** A validator that vouches for every byte, as {@code If-Range} needs; null if there is none. */
  public static @Nullable String strong(ResponseHead response) {
    if (response.status() != 200) {
      return null;
    }
    String tag = response.headers().get("etag");
    if (tag != null && tag.startsWith("\"")) {
      return tag;
    }
    // A weak tag says that the bytes may differ. One without quotes is no tag at all.
    return tag != null && tag.startsWith("W/") ? null : strongDate(response);
  }

  static @Nullable String strongDate(ResponseHead response) {
    String modified = response.headers().get("last-modified");
    long date = HttpDates.parse(response.headers().get("date")).orElse(Long.MIN_VALUE);
    // A file can change twice within the second in which it was sent.
    return HttpDates.parse(modified).orElse(Long.MAX_VALUE) < date ? modified : null;
  }

  /** Whether nothing in two heads tells their bodies apart. */
  public static boolean agree(ResponseHead one, ResponseHead other) {
    return RedirectTarget.isSame(one, other)
        && Stream.of("etag", "last-modified", "content-encoding")
            .allMatch(name -> Objects.equals(one.headers().get(name), other.headers().get(name)));
  }

  private static String opaque(String tag) {
    return tag.startsWith("W/") ? tag.substring(2) : tag;
  }
}
