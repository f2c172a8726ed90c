/**
 * Pull-based bodies, which move only as fast as their reader, and the event loop that they run on.
 * Start at {@link io.cloudlet.proxy.stream.Body}.
 */
@NullMarked
package io.cloudlet.proxy.stream;

import org.jspecify.annotations.NullMarked;
