/** Lets a client's request in: its token, its route, and which web pages may read the reply. */
@NullMarked
package io.cloudlet.proxy.filter;

import org.jspecify.annotations.NullMarked;
