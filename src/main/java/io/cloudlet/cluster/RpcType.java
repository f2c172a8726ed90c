package io.cloudlet.cluster;

import java.time.Duration;

/**
 * One kind of call between two nodes. Request and response are JSON, but a {@code byte[]} is sent
 * as it is.
 *
 * @param requestType the request's type
 * @param responseType the response's type
 * @param limit how long the response may take from a peer that shows signs of life
 */
public record RpcType<Q, A>(
    String name, Class<Q> requestType, Class<A> responseType, Duration limit) {}
