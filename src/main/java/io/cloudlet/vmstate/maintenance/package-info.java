/** What keeps stored states whole and small: sweeping, repair and repacking. */
@NullMarked
package io.cloudlet.vmstate.upkeep;

import org.jspecify.annotations.NullMarked;
