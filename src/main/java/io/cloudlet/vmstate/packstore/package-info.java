/**
 * Stores packs on one node's disk. {@link io.cloudlet.vmstate.packstore.PackStore} has those that
 * the node must keep, and {@link io.cloudlet.vmstate.packstore.CachedPacks} has those that it may
 * evict.
 */
@NullMarked
package io.cloudlet.vmstate.packstore;

import org.jspecify.annotations.NullMarked;
