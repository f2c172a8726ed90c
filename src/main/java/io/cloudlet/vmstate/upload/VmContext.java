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
 * The site's states and packs, as one node reaches them. {@code workers} runs a task in the caller
 * if it has no thread.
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
