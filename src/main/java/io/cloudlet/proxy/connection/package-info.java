/**
 * Bounds on a port's connections, and on the memory that they hold. {@link
 * io.cloudlet.proxy.connection.ConnectionLimit} is the entry.
 */
@NullMarked
package io.cloudlet.proxy.connection;

import org.jspecify.annotations.NullMarked;
