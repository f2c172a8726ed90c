package io.cloudlet.freshness;

import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Why a reply needs the origin's word before its time, mildest first. It rides in the head as a
 * note.
 */
public enum Purged {
  /** A soft purge. The reply is stale like any other. */
  SOFT,
  /** The node may have missed a purge. The reply serves unconfirmed only in place of an error. */
  UNSURE,
  /** The node has missed purges, and cannot learn which. The reply never serves unconfirmed. */
  MISSED;

  static final String NOTE = ":purged";

  /** Null for an ordinary head. */
  public static @Nullable Purged in(ReplyHead head) {
    String note = head.fields().get(NOTE);
    return note == null ? null : valueOf(note.substring(0, note.indexOf(' ')));
  }

  /**
   * The same head if it is purged at least as firmly. No lifetime is left, so no clock can revive
   * it.
   */
  public ReplyHead applyTo(ReplyHead head, long now) {
    Purged earlier = in(head);
    return earlier != null && earlier.compareTo(this) >= 0
        ? head
        : head.with(Fields.of(NOTE, name() + " " + Math.min(staleFrom(head), head.ageAt(now))));
  }

  /** The age at which the reply turns or turned stale. */
  static long staleFrom(ReplyHead head) {
    String note = head.fields().get(NOTE);
    return note == null ? head.lifetime() : Long.parseLong(note.substring(note.indexOf(' ') + 1));
  }

  /** The head as the origin sent it. */
  public static ReplyHead undone(ReplyHead head) {
    return in(head) == null
        ? head
        : ReplyHead.of(
            head.status(), head.fields().without(List.of(NOTE)), head.length(), head.bornAt());
  }
}
