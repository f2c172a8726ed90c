/** Signed receipts for what peers served, and how a provider checks them offline. */
@NullMarked
package io.cloudlet.incentives.receipts;

import org.jspecify.annotations.NullMarked;
