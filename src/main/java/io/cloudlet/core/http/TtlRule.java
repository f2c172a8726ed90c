package io.cloudlet.core.http;

import java.time.Duration;
import java.util.OptionalLong;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * Lifetimes that an operator gives a route's successful replies. They ride in the head as notes, so
 * they last through the store, a peer and a 304.
 *
 * @param fallback for a reply that states none
 * @param override for every reply, whatever it states
 */
public record TtlRule(@Nullable Duration fallback, @Nullable Duration override) {
  public static final TtlRule NONE = new TtlRule(null, null);
  static final String FALLBACK_NOTE = ":default-ttl";
  static final String OVERRIDE_NOTE = ":ttl";
  private static final Set<Integer> SUCCESSFUL = Set.of(200, 203, 204, 300, 301, 308);

  /** Each counts from the reply's arrival, however old the reply was by then. */
  public ResponseHead applyTo(ResponseHead response, long receivedAt) {
    Duration ttl = override != null ? override : fallback;
    if (ttl == null) {
      return response;
    }
    long lifetime = ttl.isZero() ? 0 : response.ageAt(receivedAt) + ttl.toMillis();
    return response.with(
        Headers.of(override != null ? OVERRIDE_NOTE : FALLBACK_NOTE, Long.toString(lifetime)));
  }

  static OptionalLong noted(String note, int status, Headers headers) {
    String lifetime = headers.get(note);
    return lifetime == null || !SUCCESSFUL.contains(status)
        ? OptionalLong.empty()
        : OptionalLong.of(Long.parseLong(lifetime));
  }
}
