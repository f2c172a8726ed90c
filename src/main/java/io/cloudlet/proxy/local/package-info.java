/** Replies from this node's memory and disk. */
@NullMarked
package io.cloudlet.delivery.local;

import org.jspecify.annotations.NullMarked;
