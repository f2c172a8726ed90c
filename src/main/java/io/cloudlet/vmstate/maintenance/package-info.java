/**
 * Collects unused packs, repairs missing and damaged copies, and repacks packs that are mostly
 * unused. {@link io.cloudlet.vmstate.maintenance.PackMaintenance} schedules all of this on one
 * thread.
 *
 * <h2>Pack collection</h2>
 *
 * <p>There are no reference counts. Each node marks the packs that the manifests of the catalog's
 * live states use, and those of older versions that an answering node is still reading. It deletes
 * its other packs, unless a pack lease covers them.
 *
 * <p>A lease protects a pack that no record names yet. An upload leases each pack that it stores or
 * reuses, on the node that has the pack, and the lease is synced to disk before the commit. The
 * uploading node writes the new record to its own catalog before it ends the work. A node drops a
 * lease only after three steps, in this order: the uploading node no longer reports the work, this
 * node has caught up with that node's catalog, and its own catalog is on disk. A committed pack is
 * therefore always covered by a lease or by a record. The exception is a lease whose node stays
 * absent, which is dropped once it is a day old.
 *
 * <p>When in doubt, a node keeps its packs. It collects nothing while its catalog cannot be
 * written, after the catalog was found missing or damaged (until the operator removes {@code
 * states.damaged}), or while a manifest cannot be read. After a start, it keeps the packs that
 * looked unused at the first collection until it has caught up with a peer, unless it is a single
 * node by design.
 */
@NullMarked
package io.cloudlet.vmstate.maintenance;

import org.jspecify.annotations.NullMarked;
