/**
 * Joins the nodes of a site with embedded Infinispan, and gives them membership, distributed
 * caches, broadcast and mutual authentication. The entry class is {@link
 * io.cloudlet.cluster.Cluster}; {@link io.cloudlet.cluster.PeerRpc} makes calls to a single peer.
 */
@NullMarked
package io.cloudlet.cluster;

import org.jspecify.annotations.NullMarked;
