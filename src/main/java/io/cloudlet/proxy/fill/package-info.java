/** Fetches under way, which many readers share while the body is written to the store. */
@NullMarked
package io.cloudlet.proxy.fill;

import org.jspecify.annotations.NullMarked;
