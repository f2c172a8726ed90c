/** Turns a request with a body into one for a cacheable result. */
@NullMarked
package io.cloudlet.proxy.computed;

import org.jspecify.annotations.NullMarked;
