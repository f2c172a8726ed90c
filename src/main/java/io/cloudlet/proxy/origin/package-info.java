/** The only code that talks to the origin. */
@NullMarked
package io.cloudlet.delivery.origin;

import org.jspecify.annotations.NullMarked;
