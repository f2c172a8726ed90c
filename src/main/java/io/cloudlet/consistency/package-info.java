/**
 * Applies purges, replicates them to every node and site, and catches up on those that a node has
 * missed. A purge enters through {@link io.cloudlet.consistency.PurgeService}.
 *
 * <h2>Purge catch-up</h2>
 *
 * <p>A purge becomes one or more records in the node's {@link io.cloudlet.core.purge.PurgeLog}.
 * Each record is numbered within its source, so a version vector says exactly which records a node
 * has. {@link io.cloudlet.consistency.PurgeReplicator} exchanges vectors and missing records with
 * each peer, at once for a new purge and once a second otherwise. A purge does not wait for a
 * silent node, so that node must notice by itself that it may have missed one.
 *
 * <p>A <i>gap</i> is a restart, a pause of the process, or the return of a peer that had left the
 * cluster view. After a gap the node is not caught up, and serves a copy from before the gap only
 * once the origin has revalidated it. It is caught up again when it has tried every known peer, and
 * either has synced with all that it waits for (and with the broker, after a restart), or has
 * synced with one <i>witness</i> that is itself caught up. A witness is a peer that the node knew
 * before the gap. Only a call that began after the latest gap counts.
 *
 * <h2>Lost memory</h2>
 *
 * <p>Each node sends a memory id, which changes when it loses purge records or its whole data
 * folder. A peer whose id has changed is no witness, since it may have accepted a purge that no one
 * else received. If no other witness is caught up, the node issues a record that makes the whole
 * site revalidate every copy once. It does the same when it forgets an awaited peer after a day's
 * absence, and when a peer that had timed out returns with a new memory id.
 *
 * <h2>The archive</h2>
 *
 * <p>A record is retired from the log once the store has been swept for it and it is old, or the
 * log needs room. A node that lacks a retired record must revalidate all its copies. To avoid that,
 * {@link io.cloudlet.consistency.PurgeArchive} keeps retired records on disk while a known peer may
 * lack them, and the replicator sends them as if they were still in the log.
 */
@NullMarked
package io.cloudlet.consistency;

import org.jspecify.annotations.NullMarked;
