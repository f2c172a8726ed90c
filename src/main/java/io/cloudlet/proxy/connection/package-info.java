/**
 * Limits a port's connections and the memory that they hold. Start at {@link
 * io.cloudlet.proxy.connection.ConnectionLimit}, which all event loops of a port share. The other
 * classes are Netty handlers, and each runs on its channel's event loop.
 */
@NullMarked
package io.cloudlet.proxy.connection;

import org.jspecify.annotations.NullMarked;
