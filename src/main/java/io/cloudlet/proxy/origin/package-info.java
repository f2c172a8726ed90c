/** The only code that talks to the origin. */
@NullMarked
package io.cloudlet.proxy.origin;

import org.jspecify.annotations.NullMarked;
