/** Prices and what traffic costs at them, and the estimates of demand that placement rests on. */
@NullMarked
package io.cloudlet.core.cost;

import org.jspecify.annotations.NullMarked;
