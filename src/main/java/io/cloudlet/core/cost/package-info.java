/**
 * Computes what traffic costs, and estimates the demand that placement decisions use. Start at
 * {@link io.cloudlet.core.cost.Prices} for cost, and at {@link io.cloudlet.core.cost.DemandTable}
 * for demand.
 */
@NullMarked
package io.cloudlet.core.cost;

import org.jspecify.annotations.NullMarked;
