package io.cloudlet.freshness;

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
          Purged.NOTE,
          Purged.DOUBT_NOTE,
          Verification.NOTE,
          RedirectTerms.NOTE,
          RedirectTarget.NOTE);
  private static final List<String> OF_THE_BODY =
      List.of("content-type", "content-encoding", "content-language");

  private Validators() {}

  /** The fields that ask the origin whether a reply is current; none if it has no validator. */
  public static Fields conditionsFor(ReplyHead held) {
    if (held.status() != 200) {
      return Fields.NONE;
    }
    String tag = held.fields().get("etag");
    String modified = held.fields().get("last-modified");
    Fields byTag = tag == null ? Fields.NONE : Fields.of("If-None-Match", tag);
    return modified == null ? byTag : byTag.replacing(Fields.of("If-Modified-Since", modified));
  }

  /** Whether a 304 speaks of the held reply, and not of another version. */
  public static boolean confirms(ReplyHead notModified, ReplyHead held) {
    String confirmed = notModified.fields().get("etag");
    String tag = held.fields().get("etag");
    String modified = notModified.fields().get("last-modified");
    // Slices are tied to the date too, in case the origin's tag is the same for every version.
    if (Outline.in(held) != null
        && modified != null
        && held.fields().has("last-modified")
        && !modified.equals(held.fields().get("last-modified"))) {
      return false;
    }
    return confirmed == null || tag == null || opaque(confirmed).equals(opaque(tag));
  }

  /** The held head, brought up to date by a 304, or by the reply to a HEAD. */
  public static ReplyHead updated(ReplyHead held, ReplyHead notModified) {
    Fields fields =
        held.fields()
            .without(OF_THE_LAST_ARRIVAL)
            .replacing(notModified.fields().without(KEPT_ON_UPDATE));
    return ReplyHead.of(
        held.status(), Variants.varyingOnCoding(fields), held.length(), notModified.bornAt());
  }

  /** Whether the client's own conditions say that it already has this reply. */
  public static boolean clientHas(Fields request, ReplyHead reply) {
    if (reply.status() != 200) {
      return false;
    }
    if (request.has("if-none-match")) {
      String tag = reply.fields().get("etag");
      return request.members("if-none-match").stream()
          .anyMatch(
              asked -> asked.equals("*") || (tag != null && opaque(asked).equals(opaque(tag))));
    }
    OptionalLong since = HttpDates.parse(request.get("if-modified-since"));
    if (since.isEmpty()) {
      return false;
    }
    Fields fields = reply.fields();
    OptionalLong modified =
        HttpDates.parse(fields.get(fields.has("last-modified") ? "last-modified" : "date"));
    // A redirect may move to an older file.
    return RedirectTarget.in(reply) == null
        ? modified.isPresent() && modified.getAsLong() <= since.getAsLong()
        : fields.has("last-modified") && modified.equals(since);
  }

  /** The 304 that stands for a reply. */
  public static ReplyHead notModified(ReplyHead reply) {
    return new ReplyHead(
        304,
        reply.fields().without(OF_THE_BODY),
        ReplyHead.UNKNOWN_LENGTH,
        reply.bornAt(),
        reply.lifetime());
  }

  /** A validator that vouches for every byte, as {@code If-Range} needs; null if there is none. */
  public static @Nullable String strong(ReplyHead reply) {
    if (reply.status() != 200) {
      return null;
    }
    String tag = reply.fields().get("etag");
    if (tag != null && tag.startsWith("\"")) {
      return tag;
    }
    // A weak tag says that the bytes may differ. One without quotes is no tag at all.
    return tag != null && tag.startsWith("W/") ? null : strongDate(reply);
  }

  static @Nullable String strongDate(ReplyHead reply) {
    String modified = reply.fields().get("last-modified");
    long date = HttpDates.parse(reply.fields().get("date")).orElse(Long.MIN_VALUE);
    // A file can change twice within the second in which it was sent.
    return HttpDates.parse(modified).orElse(Long.MAX_VALUE) < date ? modified : null;
  }

  /** Whether nothing in two heads tells their bodies apart. */
  public static boolean agree(ReplyHead one, ReplyHead other) {
    return RedirectTarget.isSame(one, other)
        && Stream.of("etag", "last-modified", "content-encoding")
            .allMatch(name -> Objects.equals(one.fields().get(name), other.fields().get(name)));
  }

  private static String opaque(String tag) {
    return tag.startsWith("W/") ? tag.substring(2) : tag;
  }
}
