/**
 * The protocol by which the nodes of a site fetch objects from each other, on the peer port. Start
 * at {@link io.cloudlet.proxy.peer.PeerClient} and {@link io.cloudlet.proxy.peer.PeerServer};
 * {@code PeerFrame} describes the wire format.
 */
@NullMarked
package io.cloudlet.proxy.peer;

import org.jspecify.annotations.NullMarked;
