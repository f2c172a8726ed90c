/**
 * Reads responses from this node's memory and disk without blocking an event loop. Start at {@link
 * io.cloudlet.proxy.local.LocalCopies}.
 */
@NullMarked
package io.cloudlet.proxy.local;

import org.jspecify.annotations.NullMarked;
