/** A node's durable ledger, and the receipts that it issues from that. */
@NullMarked
package io.cloudlet.rebates;

import org.jspecify.annotations.NullMarked;
