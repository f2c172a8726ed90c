/**
 * Makes the responses to requests with a body, such as POST and QUERY, cacheable under a digest of
 * that body. Start at {@link io.cloudlet.proxy.computed.ComputedResults}.
 */
@NullMarked
package io.cloudlet.proxy.computed;

import org.jspecify.annotations.NullMarked;
