/**
 * Signed receipts for what peers served. {@link io.cloudlet.incentives.receipts.Receipt} is the
 * format, and a provider checks receipts offline with {@link
 * io.cloudlet.incentives.receipts.ReceiptVerifier}.
 */
@NullMarked
package io.cloudlet.incentives.receipts;

import org.jspecify.annotations.NullMarked;
