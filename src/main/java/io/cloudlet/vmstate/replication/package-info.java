/**
 * Finds, reads and copies packs across the nodes of a site. Writes enter through {@link
 * io.cloudlet.vmstate.replication.PackReplicator}, and reads through {@link
 * io.cloudlet.vmstate.replication.PackLoader}.
 */
@NullMarked
package io.cloudlet.vmstate.replication;

import org.jspecify.annotations.NullMarked;
