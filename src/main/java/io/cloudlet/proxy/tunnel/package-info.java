/**
 * Traffic that passes through a node uncached: {@code CONNECT}, the SNI relay, and plain requests
 * that no route takes. Start at {@link io.cloudlet.proxy.tunnel.TunnelPolicy}, which decides where
 * a client may go, and {@link io.cloudlet.proxy.tunnel.Tunnel}, which carries the bytes. {@link
 * io.cloudlet.proxy.tunnel.ProxyAutoConfig} tells browsers what to send to the site.
 */
@NullMarked
package io.cloudlet.proxy.tunnel;

import org.jspecify.annotations.NullMarked;
