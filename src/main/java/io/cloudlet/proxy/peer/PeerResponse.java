package io.cloudlet.delivery.peer;

import io.cloudlet.delivery.exchange.Reply;
import io.cloudlet.freshness.ReplyHead;

/** What a peer has for a request. */
public sealed interface PeerAnswer {
  /** Its copy, which may be stale. */
  record Copy(Reply reply) implements PeerAnswer {}

  /** Its head for the body that the asker holds. */
  record SameBody(ReplyHead head) implements PeerAnswer {}

  /** It has nothing. */
  enum None implements PeerAnswer {
    ASK_ANOTHER,
    ASK_ORIGIN
  }
}
