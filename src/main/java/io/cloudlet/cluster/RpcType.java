package io.cloudlet.cluster;

import java.time.Duration;

/**
 * One kind of question between two nodes. Both ways are JSON, but a {@code byte[]} goes as it is.
 *
 * @param limit how long the answer may take from a peer that shows signs of life
 */
public record RpcType<Q, A>(String name, Class<Q> question, Class<A> answer, Duration limit) {}
