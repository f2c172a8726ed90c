package io.cloudlet.app.cli.setup;

import io.cloudlet.app.api.RouteResource.RouteInfo;
import java.net.URI;
import java.util.List;

/**
 * What a client needs to know of a site.
 *
 * @param nodes the URLs of the content ports, without a final slash; at least one. A client that
 *     cannot fail over gets the first.
 */
public record SiteDescription(List<URI> nodes, List<RouteInfo> routes) {
  URI firstNode() {
    return nodes.get(0);
  }

  /** Returns the host of a {@code host:port}. */
  static String hostIn(String authority) {
    return authority.replaceFirst(":\\d+$", "");
  }

  /** Returns a URL's host. Unlike {@link URI#getHost}, it allows an underscore. */
  public static String hostOf(URI url) {
    return hostIn(url.getRawAuthority());
  }

  static boolean isPlain(URI url) {
    return url.getScheme().equals("http");
  }
}
