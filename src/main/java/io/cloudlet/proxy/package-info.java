/** A request's way: this node's store, else a peer, else the origin. */
@NullMarked
package io.cloudlet.proxy;

import org.jspecify.annotations.NullMarked;
