/** Turns a request with a body into one for a cacheable result. */
@NullMarked
package io.cloudlet.delivery.computed;

import org.jspecify.annotations.NullMarked;
