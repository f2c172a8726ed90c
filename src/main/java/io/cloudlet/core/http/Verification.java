package io.cloudlet.core.http;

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
  public ResponseHead applyTo(ResponseHead response, long askedAt) {
    String version = versionField.isEmpty() ? null : response.headers().get(versionField);
    ResponseHead versioned =
        version == null ? response : response.with(Headers.of(VERSION_NOTE, version));
    return period == null
        ? versioned
        : versioned.with(
            Headers.of(
                NOTE,
                period.toMillis()
                    + " "
                    + (period.isZero() ? 0 : response.ageAt(askedAt) + period.toMillis())));
  }

  /** False for a reply that was stored before the route had this period. */
  public boolean isAppliedTo(ResponseHead response) {
    return period == null
        || requireNonNullElse(response.headers().get(NOTE), "").startsWith(period.toMillis() + " ");
  }

  /** Null if the origin gave none, or the route asks for none. */
  public static @Nullable String versionOf(ResponseHead response) {
    return response.headers().get(VERSION_NOTE);
  }

  static long longestLifetime(Headers headers) {
    String note = headers.get(NOTE);
    return note == null ? Long.MAX_VALUE : Long.parseLong(note.substring(note.indexOf(' ') + 1));
  }

  /** The reply, due for a check at this age at the latest. */
  static ResponseHead capped(ResponseHead response, long lifetime) {
    String note = requireNonNullElse(response.headers().get(NOTE), NO_PERIOD);
    return response.with(
        Headers.of(
            NOTE,
            note.substring(0, note.indexOf(' ') + 1)
                + Math.min(lifetime, longestLifetime(response.headers()))));
  }

  /** Undoes {@link #capped}, unless the route asks for checks of its own. */
  static ResponseHead uncapped(ResponseHead response) {
    return requireNonNullElse(response.headers().get(NOTE), "").startsWith(NO_PERIOD)
        ? ResponseHead.of(
            response.status(),
            response.headers().without(List.of(NOTE)),
            response.length(),
            response.bornAt())
        : response;
  }
}
