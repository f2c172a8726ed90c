package io.cloudlet.app.api;

import io.cloudlet.app.node.Node;
import io.cloudlet.app.node.NodeShutdown;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.POST;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.Produces;
import jakarta.ws.rs.core.MediaType;
import org.eclipse.microprofile.openapi.annotations.Operation;
import org.eclipse.microprofile.openapi.annotations.security.SecurityRequirement;

/** The routes that prepare this node for permanent removal; see {@link NodeShutdown}. */
@Path("/v1/retirement")
@Produces(MediaType.APPLICATION_JSON)
@SecurityRequirement(name = "operator")
public class RetirementResource {
  private final NodeShutdown shutdown;

  RetirementResource(Node node) {
    shutdown = node.shutdown();
  }

  @POST
  @Operation(
      operationId = "retire",
      summary = "Turn not ready, and hand the VM states and primaries to the other nodes")
  public NodeShutdown.Retirement retire() {
    return shutdown.retire();
  }

  @GET
  @Operation(operationId = "getRetirement", summary = "How far that is")
  public NodeShutdown.Retirement status() {
    return shutdown.retirement();
  }
}
