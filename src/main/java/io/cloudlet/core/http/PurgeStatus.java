package io.cloudlet.core.http;

import static java.util.Objects.requireNonNull;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Why a reply needs the origin's word before its time, mildest first. It rides in the head as a
 * note.
 */
public enum PurgeStatus {
  /** A soft purge. The reply is stale like any other. */
  SOFT,
  /** The node may have missed a purge. The reply serves unconfirmed only in place of an error. */
  UNSURE,
  /** The node has missed purges and cannot learn which, or does not know the reply's age. */
  MISSED;

  static final String NOTE = ":purged";
  // Set while doubt is all that stands against the reply: no purge of it is known.
  static final String DOUBT_NOTE = ":doubt";

  /** Null for an ordinary head. */
  public static @Nullable PurgeStatus in(ResponseHead head) {
    String note = head.headers().get(NOTE);
    return note == null ? null : valueOf(note.substring(0, note.indexOf(' ')));
  }

  /**
   * The same head if it is purged at least as firmly. No lifetime is left, so no clock can revive
   * it.
   */
  public ResponseHead applyTo(ResponseHead head, long now) {
    PurgeStatus earlier = in(head);
    ResponseHead known =
        this != UNSURE && isOnlyInDoubt(head)
            ? head.withHeaders(head.headers().without(List.of(DOUBT_NOTE)))
            : head;
    return earlier != null && earlier.compareTo(this) >= 0
        ? known
        : known.with(Headers.of(NOTE, name() + " " + Math.min(staleFrom(head), head.ageAt(now))));
  }

  /** As {@link #UNSURE}, for a node that has yet to hear whether it missed a purge. */
  public static ResponseHead inDoubt(ResponseHead head, long now) {
    return UNSURE.applyAsDoubt(head, now);
  }

  /** As {@link #applyTo}, where no purge of this very reply is known. */
  public ResponseHead applyAsDoubt(ResponseHead head, long now) {
    if (isOnlyInDoubt(head) && requireNonNull(in(head)).compareTo(this) >= 0) {
      return head;
    }
    ResponseHead marked = applyTo(head, now);
    return in(head) == null || isOnlyInDoubt(head)
        ? marked.with(Headers.of(DOUBT_NOTE, ""))
        : marked;
  }

  /** Whether the reply lacks confirmation, but no purge of it is known. */
  public static boolean isOnlyInDoubt(ResponseHead head) {
    return head.headers().has(DOUBT_NOTE);
  }

  /** The age at which the reply turns or turned stale. */
  static long staleFrom(ResponseHead head) {
    String note = head.headers().get(NOTE);
    return note == null ? head.lifetime() : Long.parseLong(note.substring(note.indexOf(' ') + 1));
  }

  /** The head as the origin sent it. */
  public static ResponseHead undone(ResponseHead head) {
    return in(head) == null
        ? head
        : ResponseHead.of(
            head.status(),
            head.headers().without(List.of(NOTE, DOUBT_NOTE)),
            head.length(),
            head.bornAt());
  }
}
