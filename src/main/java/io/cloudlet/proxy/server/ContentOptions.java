package io.cloudlet.proxy.server;

import io.cloudlet.proxy.connection.ConnectionLimit;
import io.cloudlet.proxy.filter.Cors;
import io.cloudlet.proxy.filter.TokenFilter;
import io.cloudlet.proxy.message.CacheRequest;
import io.vertx.core.http.HttpServerRequest;
import java.time.Duration;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.Semaphore;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * How the content ports behave.
 *
 * @param via this node's member of {@code Via}, by which it knows a request that has come round
 * @param idle how long a connection or a stream may move no byte
 * @param connections shared by all event loops
 * @param batchBytes a permit for each byte of the batches that are being received or answered
 * @param purge answers a {@code PURGE} with JSON, or with a {@link Problem}
 */
public record ContentOptions(
    String node,
    String via,
    boolean ignoreClientCacheControl,
    long maxUpload,
    Duration idle,
    ConnectionLimit connections,
    Semaphore batchBytes,
    @Nullable AccessLog accessLog,
    Function<CacheRequest, CompletionStage<String>> purge,
    TokenFilter tokenFilter,
    Cors cors,
    DrainState drainState) {
  /** Call this just before a reply's head is sent. */
  void mark(HttpServerRequest request) {
    cors.addHeaders(request);
    drainState.mark(request);
  }
}
