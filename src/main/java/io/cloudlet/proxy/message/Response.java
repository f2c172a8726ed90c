package io.cloudlet.proxy.message;

import io.cloudlet.core.http.ResponseHead;
import io.cloudlet.proxy.stream.Body;

/** A head and its open body. Whoever holds a response must close it or hand it on. */
public record Response(ResponseHead head, Body body) {
  public Response withHead(ResponseHead newHead) {
    return new Response(newHead, body);
  }

  public void close() {
    body.close();
  }
}
