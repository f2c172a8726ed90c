/**
 * Rewrites the links in index pages as they stream to a client. {@link
 * io.cloudlet.proxy.links.LinkRewriting} is the entry.
 */
@NullMarked
package io.cloudlet.proxy.links;

import org.jspecify.annotations.NullMarked;
