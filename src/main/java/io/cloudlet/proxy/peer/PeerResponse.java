package io.cloudlet.proxy.peer;

import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.proxy.message.Response;

/** What a peer has for a request. */
public sealed interface PeerResponse {
  /** The peer's copy, which may be stale. */
  record PeerCopy(Response response) implements PeerResponse {}

  /** The peer's head for the body that the requester already holds. */
  record SameBody(ResponseHead head) implements PeerResponse {}

  /** The peer has nothing to send, and says where to try next. */
  enum None implements PeerResponse {
    ASK_ANOTHER,
    ASK_ORIGIN
  }
}
