package io.cloudlet.delivery.exchange;

import io.cloudlet.delivery.stream.Body;
import io.cloudlet.freshness.ReplyHead;

/** A head and its open body. Whoever holds a reply must close it or hand it on. */
public record Reply(ReplyHead head, Body body) {
  public Reply withHead(ReplyHead newHead) {
    return new Reply(newHead, body);
  }

  public void close() {
    body.close();
  }
}
