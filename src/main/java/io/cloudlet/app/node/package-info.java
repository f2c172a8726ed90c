/** Puts one node together from the other packages, starts it and stops it. */
@NullMarked
package io.cloudlet.app.node;

import org.jspecify.annotations.NullMarked;
