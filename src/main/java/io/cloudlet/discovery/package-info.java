/**
 * Finds the peers that hold an object or are fetching it, nearest first. The entry point is {@link
 * io.cloudlet.discovery.Discovery}, which {@link io.cloudlet.discovery.SiteDiscovery} implements
 * for a cluster.
 *
 * <h2>Fill leases</h2>
 *
 * <p>When several nodes miss the same URL at once, only one should fetch it from the origin. A node
 * that misses sends a {@link io.cloudlet.discovery.LeaseClaim} to the owner of the URL's directory
 * entry, which applies it atomically. If the entry names another node with a fresh copy or a lease,
 * the claimant requests the object from that node. Otherwise the claimant is given a lease and
 * fetches from the origin, and later claimants are directed to it.
 *
 * <p>A lease is advice, not a lock, and the directory does not time it out. A node whose request to
 * the lease holder failed claims again with that holder ignored, and can get a lease of its own. So
 * a lost or abandoned lease costs at most a wasted request or a second fetch.
 *
 * <p>When its fetch ends, the holder sends a {@link io.cloudlet.discovery.HoldingsUpdate} that
 * replaces its lease with the copies it now has. Every claim and update also drops the rows of
 * nodes that have left. Entries are not replicated: after the cluster changes, each node declares
 * its objects again, and lookups meanwhile also query the peers directly.
 *
 * <p>With discovery by query there is no directory. {@link io.cloudlet.discovery.QueryDiscovery}
 * then applies the same claims at a home node that is chosen by hashing the URL.
 */
@NullMarked
package io.cloudlet.discovery;

import org.jspecify.annotations.NullMarked;
