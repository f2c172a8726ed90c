/** The caching rules of RFC 9111, as pure functions of a request, a reply and the time. */
@NullMarked
package io.cloudlet.core.http;

import org.jspecify.annotations.NullMarked;
