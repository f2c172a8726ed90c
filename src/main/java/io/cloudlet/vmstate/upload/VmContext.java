package io.cloudlet.vmstate.upload;

import io.cloudlet.vmstate.catalog.ReplicatedCatalog;
import io.cloudlet.vmstate.replication.ActiveWork;
import io.cloudlet.vmstate.replication.BlockingPeerRpc;
import io.cloudlet.vmstate.replication.PackLoader;
import io.cloudlet.vmstate.replication.PackReplicator;
import io.cloudlet.vmstate.replication.SitePackStores;
import java.time.InstantSource;
import java.util.concurrent.Executor;

/**
 * The services through which a node reaches the site's states and packs. {@code workers} runs a
 * task on the caller's thread if none of its own is free.
 */
public record VmContext(
    BlockingPeerRpc nodes,
    SitePackStores packStores,
    PackLoader packs,
    PackReplicator copies,
    ReplicatedCatalog catalog,
    ActiveWork activity,
    Executor workers,
    InstantSource clock) {}
