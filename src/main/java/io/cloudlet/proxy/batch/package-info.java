/** Answers many requests in one stream of JSON lines. */
@NullMarked
package io.cloudlet.proxy.batch;

import org.jspecify.annotations.NullMarked;
