/** Holds a site's downloads to the backhaul's rate limit. */
@NullMarked
package io.cloudlet.proxy.backhaul;

import org.jspecify.annotations.NullMarked;
