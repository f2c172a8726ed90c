package io.cloudlet.node;

import io.cloudlet.cluster.Cluster;
import io.cloudlet.events.Bookmarks;
import io.cloudlet.events.BrokerLink;
import io.cloudlet.events.EventBus;
import org.jspecify.annotations.Nullable;

/** What connects a node to others before it is built. The broker is null without Kafka. */
record Messaging(
    Cluster cluster, EventBus events, Bookmarks bookmarks, @Nullable BrokerLink broker) {}
