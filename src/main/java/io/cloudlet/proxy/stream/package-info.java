/** Bodies that move only as fast as their reader, and the event loop that they move on. */
@NullMarked
package io.cloudlet.proxy.stream;

import org.jspecify.annotations.NullMarked;
