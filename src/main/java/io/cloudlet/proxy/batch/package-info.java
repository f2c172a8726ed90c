/**
 * Serves many requests in one stream of JSON lines. Start at {@link io.cloudlet.proxy.batch.Batch}.
 */
@NullMarked
package io.cloudlet.proxy.batch;

import org.jspecify.annotations.NullMarked;
