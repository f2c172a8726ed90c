/** The protocol between the nodes of a site, on the peer port. */
@NullMarked
package io.cloudlet.proxy.peer;

import org.jspecify.annotations.NullMarked;
