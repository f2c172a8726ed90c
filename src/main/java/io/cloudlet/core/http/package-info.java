/**
 * The caching rules of RFC 9111, mostly as pure functions of a request, a response and the time.
 * Start at {@link io.cloudlet.core.http.ResponseHead}. {@link io.cloudlet.core.http.Storability}
 * decides what may be stored, and {@link io.cloudlet.core.http.Reuse} what may be served.
 */
@NullMarked
package io.cloudlet.core.http;

import org.jspecify.annotations.NullMarked;
