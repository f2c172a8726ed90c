package io.cloudlet.freshness;

import static java.util.Objects.requireNonNullElse;

import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * How often a route's replies are checked at the origin, whatever lifetime they state. It rides in
 * the head as notes.
 *
 * @param period null to go by the lifetime alone; zero for every request
 * @param versionField the origin's field that counts an object's versions, or empty
 */
public record Verification(@Nullable Duration period, String versionField) {
  public static final Verification NONE = new Verification(null, "");

  static final String NOTE = ":verify";
  static final String VERSION_NOTE = ":version";
  private static final String NO_PERIOD = "- ";

  /** The period counts from the request: the origin may have changed at any time since. */
  public ReplyHead applyTo(ReplyHead reply, long askedAt) {
    String version = versionField.isEmpty() ? null : reply.fields().get(versionField);
    ReplyHead versioned = version == null ? reply : reply.with(Fields.of(VERSION_NOTE, version));
    return period == null
        ? versioned
        : versioned.with(
            Fields.of(
                NOTE,
                period.toMillis()
                    + " "
                    + (period.isZero() ? 0 : reply.ageAt(askedAt) + period.toMillis())));
  }

  /** False for a reply that was stored before the route had this period. */
  public boolean isAppliedTo(ReplyHead reply) {
    return period == null
        || requireNonNullElse(reply.fields().get(NOTE), "").startsWith(period.toMillis() + " ");
  }

  /** Null if the origin gave none, or the route asks for none. */
  public static @Nullable String versionOf(ReplyHead reply) {
    return reply.fields().get(VERSION_NOTE);
  }

  static long longestLifetime(Fields fields) {
    String note = fields.get(NOTE);
    return note == null ? Long.MAX_VALUE : Long.parseLong(note.substring(note.indexOf(' ') + 1));
  }

  /** The reply, due for a check at this age at the latest. */
  static ReplyHead capped(ReplyHead reply, long lifetime) {
    String note = requireNonNullElse(reply.fields().get(NOTE), NO_PERIOD);
    return reply.with(
        Fields.of(
            NOTE,
            note.substring(0, note.indexOf(' ') + 1)
                + Math.min(lifetime, longestLifetime(reply.fields()))));
  }

  /** Undoes {@link #capped}, unless the route asks for checks of its own. */
  static ReplyHead uncapped(ReplyHead reply) {
    return requireNonNullElse(reply.fields().get(NOTE), "").startsWith(NO_PERIOD)
        ? ReplyHead.of(
            reply.status(), reply.fields().without(List.of(NOTE)), reply.length(), reply.bornAt())
        : reply;
  }
}
