/** Prices, and what traffic costs at them. */
@NullMarked
package io.cloudlet.pricing;

import org.jspecify.annotations.NullMarked;
