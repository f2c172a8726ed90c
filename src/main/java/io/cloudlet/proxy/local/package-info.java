/** Replies from this node's memory and disk. */
@NullMarked
package io.cloudlet.proxy.local;

import org.jspecify.annotations.NullMarked;
