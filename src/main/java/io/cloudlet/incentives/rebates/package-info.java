/** A node's durable ledger, and the receipts that it issues from that. */
@NullMarked
package io.cloudlet.incentives.rebates;

import org.jspecify.annotations.NullMarked;
