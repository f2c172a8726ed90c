/**
 * Keeps a node's purge records, and decides what they mean for a cached copy. It does no I/O. Start
 * at {@link io.cloudlet.core.purge.PurgeLog}; requests use it through {@link
 * io.cloudlet.core.purge.PurgeEpoch}.
 *
 * <p><b>Stamps order purges and copies within a node.</b> The purge log gives each record that it
 * applies the next number of a local counter, its stamp. A request notes the counter when it
 * arrives, and the response that it fetches is stored with that number in the internal header
 * {@code :stamp}. A record covers the matching copies with a lower stamp. A purge therefore takes
 * effect on the next read, before the store is swept, and also covers a response that was still
 * being fetched. No comparison of wall clocks is involved.
 *
 * <p><b>Version vectors order them between nodes.</b> Stamps mean nothing on another node. Instead,
 * each record has a source and a number within that source, and a node applies each source's
 * records without gaps. A {@link io.cloudlet.core.purge.VersionVector} of the counts thus says
 * exactly which records a node has. A node sends its vector with each copy, in {@code :known}. The
 * receiver checks the copy against the records that the sender lacks, and either rejects it or
 * gives it a stamp of its own.
 *
 * <p><b>Lost records cause revalidation.</b> If a node needs records that have been retired or
 * lost, it applies one {@link io.cloudlet.core.purge.PurgeMode#MISSED} record that covers
 * everything. All its copies then need revalidation, except slices, which never change.
 */
@NullMarked
package io.cloudlet.core.purge;

import org.jspecify.annotations.NullMarked;
