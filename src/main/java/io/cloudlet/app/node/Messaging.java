package io.cloudlet.app.node;

import io.cloudlet.cluster.Cluster;
import io.cloudlet.cluster.events.BrokerLink;
import io.cloudlet.cluster.events.EventBus;
import io.cloudlet.cluster.events.OffsetTracker;
import org.jspecify.annotations.Nullable;

/**
 * The links to other nodes, which exist before the {@link Node} is built. The broker is null
 * without Kafka.
 */
record Messaging(
    Cluster cluster, EventBus events, OffsetTracker offsetTracker, @Nullable BrokerLink broker) {}
