package io.cloudlet.proxy.server;

import io.vertx.core.http.HttpServerRequest;
import java.util.concurrent.atomic.AtomicInteger;

/** Whether the node wants its clients to stay, and what it is sending besides transfers. */
public final class DrainState {
  private final AtomicInteger sending = new AtomicInteger();
  private volatile boolean leaving;
  private volatile boolean shut;

  /** From now on each reply asks its client to connect anew, and so to find another node. */
  public void announceLeaving() {
    leaving = true;
  }

  /** From now on a new connection is turned away. */
  public void shut() {
    shut = true;
  }

  public boolean isLeaving() {
    return leaving;
  }

  boolean isShut() {
    return shut;
  }

  /** Returns what to run when the reply is over. */
  public Runnable send() {
    sending.incrementAndGet();
    return sending::decrementAndGet;
  }

  public boolean isSending() {
    return sending.get() > 0;
  }

  /** Call this just before the reply's head is sent. */
  public void mark(HttpServerRequest request) {
    if (!leaving || request.response().getStatusCode() == 101) {
      return;
    }
    if (RequestHeads.isHttp2(request)) {
      request.connection().goAway(ResponseWriter.NO_ERROR);
    } else {
      request.response().putHeader("Connection", "close");
    }
  }
}
