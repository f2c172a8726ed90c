/** Reads lists of URLs. */
@NullMarked
package io.cloudlet.dissemination.catalogue;

import org.jspecify.annotations.NullMarked;
