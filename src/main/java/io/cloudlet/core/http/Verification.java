package io.cloudlet.core.http;

import static java.util.Objects.requireNonNullElse;

import java.time.Duration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * How often a route's responses are revalidated at the origin, whatever lifetime they state. It is
 * recorded in the internal headers {@code :verify} and {@code :version}.
 *
 * @param period the longest time between checks; null to use the lifetime alone, and zero to check
 *     on every request
 * @param versionHeader the origin's header that holds an object's version, or empty
 */
public record Verification(@Nullable Duration period, String versionHeader) {
  public static final Verification NONE = new Verification(null, "");

  static final String HEADER = ":verify";
  static final String VERSION_HEADER = ":version";
  private static final String NO_PERIOD = "- ";

  /**
   * Records the period and the version in the head. The period counts from the time of the request,
   * because the object may have changed at any time since.
   */
  public ResponseHead applyTo(ResponseHead response, long requestedAt) {
    String version = versionHeader.isEmpty() ? null : response.headers().get(versionHeader);
    ResponseHead versioned =
        version == null ? response : response.with(Headers.of(VERSION_HEADER, version));
    return period == null
        ? versioned
        : versioned.with(
            Headers.of(
                HEADER,
                period.toMillis()
                    + " "
                    + (period.isZero() ? 0 : response.ageAt(requestedAt) + period.toMillis())));
  }

  /** False for a response that was stored before the route had this period. */
  public boolean isAppliedTo(ResponseHead response) {
    return period == null
        || requireNonNullElse(response.headers().get(HEADER), "")
            .startsWith(period.toMillis() + " ");
  }

  /** Returns the object's version, or null if the origin sent none or the route configures none. */
  public static @Nullable String versionOf(ResponseHead response) {
    return response.headers().get(VERSION_HEADER);
  }

  static long longestLifetime(Headers headers) {
    String value = headers.get(HEADER);
    return value == null ? Long.MAX_VALUE : Long.parseLong(value.substring(value.indexOf(' ') + 1));
  }

  /** Returns the response with its lifetime capped at this age. */
  static ResponseHead capped(ResponseHead response, long lifetime) {
    String value = requireNonNullElse(response.headers().get(HEADER), NO_PERIOD);
    return response.with(
        Headers.of(
            HEADER,
            value.substring(0, value.indexOf(' ') + 1)
                + Math.min(lifetime, longestLifetime(response.headers()))));
  }

  /** Undoes {@link #capped}, unless the route has a verification period of its own. */
  static ResponseHead uncapped(ResponseHead response) {
    return requireNonNullElse(response.headers().get(HEADER), "").startsWith(NO_PERIOD)
        ? ResponseHead.of(
            response.status(),
            response.headers().without(List.of(HEADER)),
            response.length(),
            response.bornAt())
        : response;
  }
}
