/**
 * Purge marks, and what they mean for a copy. It does no I/O.
 *
 * <p>Each node numbers the marks in the order in which it applies them, and stamps each copy with
 * the number at which its request arrived. A mark covers the matching copies with a lower stamp.
 * Between nodes, a version vector says which marks a copy has passed. No clock takes part.
 */
@NullMarked
package io.cloudlet.core.purge;

import org.jspecify.annotations.NullMarked;
