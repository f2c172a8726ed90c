package io.cloudlet.delivery.content;

import java.time.Duration;
import java.util.concurrent.Semaphore;
import org.jspecify.annotations.Nullable;

/**
 * How the content ports behave.
 *
 * @param via this node's member of {@code Via}, by which it knows a request that has come round
 * @param idle how long a connection or a stream may move no byte
 * @param connections permits shared by all event loops
 */
public record ContentOptions(
    String node,
    String via,
    boolean ignoreClientCacheControl,
    long maxUpload,
    Duration idle,
    Semaphore connections,
    @Nullable AccessLog accessLog) {}
