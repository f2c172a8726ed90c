/** The content port: HTTP requests in, replies out. */
@NullMarked
package io.cloudlet.delivery.content;

import org.jspecify.annotations.NullMarked;
