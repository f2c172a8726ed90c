/** Estimates how popular each object is, at this node and in the site, in bounded memory. */
@NullMarked
package io.cloudlet.demand;

import org.jspecify.annotations.NullMarked;
