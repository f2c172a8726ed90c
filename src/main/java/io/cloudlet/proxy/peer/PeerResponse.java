package io.cloudlet.proxy.peer;

import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.proxy.message.Response;

/** What a peer has for a request. */
public sealed interface PeerResponse {
  /** Its copy, which may be stale. */
  record PeerCopy(Response response) implements PeerResponse {}

  /** Its head for the body that the asker holds. */
  record SameBody(ResponseHead head) implements PeerResponse {}

  /** It has nothing. */
  enum None implements PeerResponse {
    ASK_ANOTHER,
    ASK_ORIGIN
  }
}
