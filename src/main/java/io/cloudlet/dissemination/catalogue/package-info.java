/** Reads lists of URLs. */
@NullMarked
package io.cloudlet.catalogue;

import org.jspecify.annotations.NullMarked;
