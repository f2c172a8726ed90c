/**
 * Limits a site's downloads to the configured rate of the backhaul, its link to the origins. Start
 * at {@link io.cloudlet.proxy.backhaul.BackhaulThrottle}.
 */
@NullMarked
package io.cloudlet.proxy.backhaul;

import org.jspecify.annotations.NullMarked;
