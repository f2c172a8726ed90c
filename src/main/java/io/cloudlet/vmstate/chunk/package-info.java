/**
 * Splits a VM state into chunks, packs them, and puts the state together again. Nothing here
 * touches a disk or a peer. A stream enters through {@link io.cloudlet.vmstate.chunk.PartSplitter},
 * and a stored state is read through its {@link io.cloudlet.vmstate.chunk.Manifest}.
 *
 * <p>A <i>chunk</i> is the unit of deduplication, a <i>pack</i> is a group of chunks stored
 * together, and a <i>part</i> is a run of consecutive chunks that is transferred in one step.
 */
@NullMarked
package io.cloudlet.vmstate.chunk;

import org.jspecify.annotations.NullMarked;
