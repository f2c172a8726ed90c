/** A client of a site's VM states, for the command line and for another site. */
@NullMarked
package io.cloudlet.vmstate.transfer;

import org.jspecify.annotations.NullMarked;
