/** Purges: applying them, bringing them to every node and site, and catching up on missed ones. */
@NullMarked
package io.cloudlet.consistency;

import org.jspecify.annotations.NullMarked;
