package io.cloudlet.app.node;

import io.cloudlet.cluster.Cluster;
import io.cloudlet.cluster.events.BrokerLink;
import io.cloudlet.cluster.events.EventBus;
import io.cloudlet.cluster.events.OffsetTracker;
import org.jspecify.annotations.Nullable;

/** What connects a node to others before it is built. The broker is null without Kafka. */
record Messaging(
    Cluster cluster, EventBus events, OffsetTracker offsetTracker, @Nullable BrokerLink broker) {}
