package io.cloudlet.proxy.server;

import io.vertx.core.http.HttpServerRequest;
import java.util.concurrent.atomic.AtomicInteger;

/**
 * The state of a graceful shutdown, shared by all event loops. The node first tells its clients to
 * reconnect, and later rejects new connections. This also counts the responses that are being sent
 * without a transfer permit, so that the shutdown can wait for them.
 */
public final class DrainState {
  private final AtomicInteger sending = new AtomicInteger();
  private volatile boolean leaving;
  private volatile boolean shut;

  /** From now on, each response tells its client to reconnect, so that it finds another node. */
  public void announceLeaving() {
    leaving = true;
  }

  /** From now on, new connections are rejected. */
  public void rejectNewConnections() {
    shut = true;
  }

  public boolean isLeaving() {
    return leaving;
  }

  public boolean rejectsNewConnections() {
    return shut;
  }

  /** Counts a response as being sent. Run the returned task once, when the response has ended. */
  public Runnable beginSending() {
    sending.incrementAndGet();
    return sending::decrementAndGet;
  }

  public boolean isSending() {
    return sending.get() > 0;
  }

  /**
   * Sends {@code Connection: close} or GOAWAY if the node is leaving. Call this just before the
   * response's head is sent.
   */
  public void signalIfLeaving(HttpServerRequest request) {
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
