package io.cloudlet.core.http;

import static java.util.Objects.requireNonNull;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Why a response must be revalidated although it may not have expired, mildest first. The status is
 * kept in the internal header {@code :purged}, with the age at which the response turned stale.
 */
public enum PurgeStatus {
  /** The response was soft-purged, and is treated like any other stale response. */
  SOFT,
  /**
   * The node may have missed a purge. Without revalidation, the response replaces only an error.
   */
  UNSURE,
  /** The node has missed purges and cannot learn which, or does not know the response's age. */
  MISSED;

  static final String HEADER = ":purged";
  // Present while the response is only in doubt, meaning that no purge of it is known.
  static final String DOUBT_HEADER = ":doubt";

  /** Returns the head's status, or null if it has none. */
  public static @Nullable PurgeStatus in(ResponseHead head) {
    String value = head.headers().get(HEADER);
    return value == null ? null : valueOf(value.substring(0, value.indexOf(' ')));
  }

  /**
   * Returns the head with this status, unless it already has one at least as strict. The result has
   * a lifetime of zero, so no change of the clock can make it fresh again.
   */
  public ResponseHead applyTo(ResponseHead head, long now) {
    PurgeStatus earlier = in(head);
    ResponseHead known =
        this != UNSURE && isOnlyInDoubt(head)
            ? head.withHeaders(head.headers().without(List.of(DOUBT_HEADER)))
            : head;
    return earlier != null && earlier.compareTo(this) >= 0
        ? known
        : known.with(Headers.of(HEADER, name() + " " + Math.min(staleFrom(head), head.ageAt(now))));
  }

  /** Applies {@link #UNSURE} as a doubt, for a node that has not yet caught up on purges. */
  public static ResponseHead inDoubt(ResponseHead head, long now) {
    return UNSURE.applyAsDoubt(head, now);
  }

  /** Like {@link #applyTo}, for cases in which no purge of this particular response is known. */
  public ResponseHead applyAsDoubt(ResponseHead head, long now) {
    if (isOnlyInDoubt(head) && requireNonNull(in(head)).compareTo(this) >= 0) {
      return head;
    }
    ResponseHead withStatus = applyTo(head, now);
    return in(head) == null || isOnlyInDoubt(head)
        ? withStatus.with(Headers.of(DOUBT_HEADER, ""))
        : withStatus;
  }

  /** Whether the response needs revalidation although no purge of it is known. */
  public static boolean isOnlyInDoubt(ResponseHead head) {
    return head.headers().has(DOUBT_HEADER);
  }

  /** The age at which the response turns or turned stale. */
  static long staleFrom(ResponseHead head) {
    String value = head.headers().get(HEADER);
    return value == null
        ? head.lifetime()
        : Long.parseLong(value.substring(value.indexOf(' ') + 1));
  }

  /** Returns the head without its purge status, and so with its original lifetime. */
  public static ResponseHead removedFrom(ResponseHead head) {
    return in(head) == null
        ? head
        : ResponseHead.of(
            head.status(),
            head.headers().without(List.of(HEADER, DOUBT_HEADER)),
            head.length(),
            head.bornAt());
  }
}
