/** Small files that must outlast a loss of power. */
@NullMarked
package io.cloudlet.durable;

import org.jspecify.annotations.NullMarked;
