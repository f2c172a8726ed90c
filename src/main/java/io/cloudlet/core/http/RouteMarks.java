package io.cloudlet.core.http;

import java.time.Duration;

/**
 * What a route's rules say about a response, kept in internal headers so that it survives storage
 * and transfer to a peer.
 */
public final class RouteMarks {
  static final String IMMUTABLE_HEADER = ":immutable";
  static final String STALE_HEADER = ":override-stale";
  static final String NOT_FOUND_HEADER = ":not-found-ttl";

  private static final TtlRule FOR_EVER = new TtlRule(null, Duration.ofDays(3650));

  private RouteMarks() {}

  /** Marks a response as one whose URL always has these bytes, so that it needs no validator. */
  public static ResponseHead immutable(ResponseHead response, long now) {
    return FOR_EVER.applyTo(response, now).with(Headers.of(IMMUTABLE_HEADER, ""));
  }

  public static boolean isImmutable(ResponseHead response) {
    return response.headers().has(IMMUTABLE_HEADER);
  }

  /** Marks a response as one that may serve in place of an error, whatever its origin says. */
  public static ResponseHead overridingStale(ResponseHead response) {
    return response.with(Headers.of(STALE_HEADER, ""));
  }

  public static boolean overridesStale(ResponseHead response) {
    return response.headers().has(STALE_HEADER);
  }

  /** Gives a 404 or a 410 this lifetime, counted from now. Any other response is unchanged. */
  public static ResponseHead withNotFoundTtl(ResponseHead response, Duration ttl, long now) {
    return response.status() == 404 || response.status() == 410
        ? response.with(
            Headers.of(
                NOT_FOUND_HEADER,
                Long.toString(ttl.isZero() ? 0 : response.ageAt(now) + ttl.toMillis())))
        : response;
  }
}
