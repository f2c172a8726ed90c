/**
 * A node's durable rebate ledger, and the receipts that it issues from it. The entry class is
 * {@link io.cloudlet.incentives.rebates.RebateAccounting}.
 */
@NullMarked
package io.cloudlet.incentives.rebates;

import org.jspecify.annotations.NullMarked;
