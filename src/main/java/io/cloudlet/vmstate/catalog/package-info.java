/**
 * Which VM states a site has. Every node keeps the whole list, and the newer record of a name wins.
 */
@NullMarked
package io.cloudlet.vmstate.catalog;

import org.jspecify.annotations.NullMarked;
