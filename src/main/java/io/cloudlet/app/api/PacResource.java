package io.cloudlet.app.api;

import io.cloudlet.app.node.Node;
import io.cloudlet.proxy.server.ContentOptions;
import io.cloudlet.proxy.tunnel.ProxyAutoConfig;
import io.vertx.core.http.HttpServerRequest;
import jakarta.inject.Singleton;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.Produces;
import jakarta.ws.rs.core.Context;
import java.util.concurrent.CompletionStage;
import org.eclipse.microprofile.openapi.annotations.Operation;
import org.jboss.resteasy.reactive.Cache;

/** The proxy auto-config file, by which browsers find the site's nodes. It needs no token. */
@Path(ProxyAutoConfig.PATH)
@Singleton
public class PacResource {
  private final Node node;

  PacResource(Node node) {
    this.node = node;
  }

  @GET
  @Produces(ProxyAutoConfig.MEDIA_TYPE)
  @Cache(noStore = true)
  @Operation(
      operationId = "getProxyAutoConfig",
      summary =
          "A PAC file: the site's nodes for routed and tunnelled hosts, and DIRECT for the rest")
  public CompletionStage<String> file(@Context HttpServerRequest request) {
    ContentOptions content = node.proxy().content();
    content.clients().require(request);
    return content.pacFile().apply(request.remoteAddress().hostAddress());
  }
}
