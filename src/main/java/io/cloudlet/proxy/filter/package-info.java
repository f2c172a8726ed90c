/**
 * Access control for client requests: tokens and CORS. Start at {@link
 * io.cloudlet.proxy.filter.TokenFilter}.
 */
@NullMarked
package io.cloudlet.proxy.filter;

import org.jspecify.annotations.NullMarked;
