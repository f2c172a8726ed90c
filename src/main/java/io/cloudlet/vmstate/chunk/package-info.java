/**
 * How a state is cut, packed, listed and put together again. Nothing here touches a disk or a peer.
 */
@NullMarked
package io.cloudlet.vmstate.chunk;

import org.jspecify.annotations.NullMarked;
