package io.cloudlet.proxy.message;

import io.cloudlet.core.http.Headers;
import io.vertx.core.Future;
import org.jspecify.annotations.Nullable;

/**
 * Access to a request's client connection, for use before the response is complete. Only the
 * request's event loop may call it.
 */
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
   * Returns null unless the client's connection is authenticated, as with NTLM. The future is the
   * same for all requests on that connection, and completes when it closes.
   */
  default @Nullable Future<Void> login() {
    return null;
  }
}
