/** The values that every part of delivery speaks in: requests, replies, outcomes and counts. */
@NullMarked
package io.cloudlet.proxy.message;

import org.jspecify.annotations.NullMarked;
