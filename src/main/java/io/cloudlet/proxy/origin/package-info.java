/**
 * Routes requests and sends them to origins, with connection pooling, redirects and outage
 * detection. Start at {@link io.cloudlet.proxy.origin.OriginClient} for requests, and at {@link
 * io.cloudlet.proxy.origin.Routes} for routing.
 */
@NullMarked
package io.cloudlet.proxy.origin;

import org.jspecify.annotations.NullMarked;
