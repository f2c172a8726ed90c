package io.cloudlet.proxy.origin;

import io.cloudlet.config.ParentProxy;
import org.jspecify.annotations.Nullable;

/**
 * Where one request is sent, and how.
 *
 * @param restricted whether someone other than the operator chose the host, so that {@link
 *     UpstreamPolicy} applies to its addresses
 */
public record Upstream(Endpoint endpoint, boolean restricted, @Nullable ParentProxy parentProxy) {
  /**
   * Returns the parent proxy if it reads the request, which then has the absolute form. It is null
   * for https, which passes through the parent in a tunnel.
   */
  @Nullable ParentProxy forwardingProxy() {
    return endpoint.tls() ? null : parentProxy;
  }
}
