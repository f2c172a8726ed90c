/** Reading VM states, from this site or another, and bringing one here. */
@NullMarked
package io.cloudlet.vmstate;

import org.jspecify.annotations.NullMarked;
