package io.cloudlet.delivery.content;

import io.cloudlet.delivery.connection.ConnectionLimit;
import io.cloudlet.delivery.entry.Cors;
import io.cloudlet.delivery.entry.Entrance;
import io.cloudlet.delivery.exchange.Ask;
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
    Function<Ask, CompletionStage<String>> purge,
    Entrance entrance,
    Cors cors,
    Doors doors) {
  /** Call this just before a reply's head is sent. */
  void mark(HttpServerRequest request) {
    cors.mark(request);
    doors.mark(request);
  }
}
