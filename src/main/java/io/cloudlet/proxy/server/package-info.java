/** The content port: HTTP requests in, replies out. */
@NullMarked
package io.cloudlet.proxy.server;

import org.jspecify.annotations.NullMarked;
