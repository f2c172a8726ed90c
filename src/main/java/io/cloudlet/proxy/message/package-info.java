/**
 * The types that all parts of the proxy share: requests, responses, errors and traffic counters.
 * Start at {@link io.cloudlet.proxy.message.CacheRequest} and {@link
 * io.cloudlet.proxy.message.CacheResult}.
 */
@NullMarked
package io.cloudlet.proxy.message;

import org.jspecify.annotations.NullMarked;
