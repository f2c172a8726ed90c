package io.cloudlet.core.http;

import java.time.Duration;
import java.util.OptionalLong;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * The lifetimes that an operator configures for a route's successful responses. They are kept in
 * internal headers, so they survive storage, transfer to a peer and a 304.
 *
 * @param fallback the lifetime of a response that states none
 * @param override the lifetime of every response, whatever it states
 */
public record TtlRule(@Nullable Duration fallback, @Nullable Duration override) {
  public static final TtlRule NONE = new TtlRule(null, null);
  static final String FALLBACK_HEADER = ":default-ttl";
  static final String OVERRIDE_HEADER = ":ttl";
  private static final Set<Integer> SUCCESSFUL = Set.of(200, 203, 204, 300, 301, 308);

  /**
   * Records the TTL in the head. It counts from the response's arrival, whatever its age by then.
   */
  public ResponseHead applyTo(ResponseHead response, long receivedAt) {
    Duration ttl = override != null ? override : fallback;
    if (ttl == null) {
      return response;
    }
    long lifetime = ttl.isZero() ? 0 : response.ageAt(receivedAt) + ttl.toMillis();
    return response.with(
        Headers.of(override != null ? OVERRIDE_HEADER : FALLBACK_HEADER, Long.toString(lifetime)));
  }

  static OptionalLong lifetimeIn(String headerName, int status, Headers headers) {
    String lifetime = headers.get(headerName);
    return lifetime == null || !SUCCESSFUL.contains(status)
        ? OptionalLong.empty()
        : OptionalLong.of(Long.parseLong(lifetime));
  }
}
