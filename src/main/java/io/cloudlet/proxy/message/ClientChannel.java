package io.cloudlet.proxy.message;

import io.cloudlet.core.http.Headers;
import io.vertx.core.Future;
import org.jspecify.annotations.Nullable;

/** The way back to one request's client, before its response. Only its own event loop may call. */
public interface ClientChannel {
  /** For a request that has no connection of its own. */
  ClientChannel NONE = new ClientChannel() {};

  /** Whether the client is connected and has yet to get all of its response. */
  default boolean isWaiting() {
    return false;
  }

  /** Sends a 103, unless it is too late for one. */
  default void sendEarlyHints(Headers hints) {}

  /**
   * Null unless the client's connection has logged in, as with NTLM. The future is the same for all
   * its requests, and completes when it closes.
   */
  default @Nullable Future<Void> login() {
    return null;
  }
}
