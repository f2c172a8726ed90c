/**
 * Bounds on a port's connections, and on the memory that they hold. {@link
 * io.cloudlet.delivery.connection.ConnectionLimit} is the entry.
 */
@NullMarked
package io.cloudlet.delivery.connection;

import org.jspecify.annotations.NullMarked;
