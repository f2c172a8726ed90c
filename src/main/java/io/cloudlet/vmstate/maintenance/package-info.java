/** What keeps stored states whole and small: sweeping, repair and repacking. */
@NullMarked
package io.cloudlet.vmstate.maintenance;

import org.jspecify.annotations.NullMarked;
