package io.cloudlet.api;

import io.cloudlet.node.Departure;
import io.cloudlet.node.Node;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.POST;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.Produces;
import jakarta.ws.rs.core.MediaType;
import org.eclipse.microprofile.openapi.annotations.Operation;
import org.eclipse.microprofile.openapi.annotations.security.SecurityRequirement;

/** Removing this node for good. */
@Path("/v1/retirement")
@Produces(MediaType.APPLICATION_JSON)
@SecurityRequirement(name = "operator")
public class RetirementResource {
  private final Departure departure;

  RetirementResource(Node node) {
    departure = node.departure();
  }

  @POST
  @Operation(
      operationId = "retire",
      summary = "Turn not ready, and hand the VM states and primaries to the other nodes")
  public Departure.Retirement retire() {
    return departure.retire();
  }

  @GET
  @Operation(operationId = "getRetirement", summary = "How far that is")
  public Departure.Retirement status() {
    return departure.retirement();
  }
}
