/** Holds a site's downloads to the backhaul's rate limit. */
@NullMarked
package io.cloudlet.backhaul;

import org.jspecify.annotations.NullMarked;
