package io.cloudlet.app.api;

import io.cloudlet.app.api.json.JsonBodies;
import io.cloudlet.app.node.Node;
import io.cloudlet.cluster.events.Popularity;
import io.cloudlet.proxy.message.Problem;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.PUT;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.Produces;
import jakarta.ws.rs.core.MediaType;
import org.eclipse.microprofile.openapi.annotations.Operation;
import org.eclipse.microprofile.openapi.annotations.media.Content;
import org.eclipse.microprofile.openapi.annotations.media.Schema;
import org.eclipse.microprofile.openapi.annotations.parameters.RequestBody;
import org.eclipse.microprofile.openapi.annotations.responses.APIResponse;
import org.eclipse.microprofile.openapi.annotations.security.SecurityRequirement;
import org.jspecify.annotations.Nullable;

/** The routes that read and replace the provider's popularity tags. */
@Path("/v1/popularity")
@Produces(MediaType.APPLICATION_JSON)
@SecurityRequirement(name = "operator")
public class PopularityResource {
  private final Node node;

  PopularityResource(Node node) {
    this.node = node;
  }

  @GET
  @Operation(operationId = "getPopularity", summary = "The site's list of popularity tags")
  public Popularity get() {
    return node.dissemination().popularityList().current();
  }

  @PUT
  @Operation(operationId = "putPopularity", summary = "Replace the site's list of popularity tags")
  @RequestBody(
      content =
          @Content(
              mediaType = MediaType.APPLICATION_JSON,
              schema = @Schema(implementation = Popularity.class)))
  @APIResponse(
      responseCode = "200",
      description = "The list is stored here, and on its way to the other nodes.")
  @APIResponse(
      responseCode = "400",
      description = "A URL or a tag is wrong; nothing has changed.",
      content = @Content(mediaType = Problem.MEDIA_TYPE))
  public Popularity put(byte @Nullable [] body) {
    Popularity list = JsonBodies.read(body, Popularity.class);
    JsonBodies.checking(
        () -> list.tags().keySet().forEach(node.routes().urlResolver()::requireMatchingRoute));
    node.dissemination().popularityList().replace(list);
    return list;
  }
}
