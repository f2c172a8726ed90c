package io.cloudlet.node;

import io.cloudlet.cluster.Cluster;
import io.cloudlet.events.Bookmarks;
import io.cloudlet.events.EventBus;

/** What connects a node to others before it is built. */
record Messaging(Cluster cluster, EventBus events, Bookmarks bookmarks) {}
