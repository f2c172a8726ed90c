package io.cloudlet.app.api;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.app.node.Node;
import io.cloudlet.proxy.message.Problem;
import jakarta.ws.rs.DefaultValue;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.Produces;
import jakarta.ws.rs.QueryParam;
import jakarta.ws.rs.core.MediaType;
import java.util.List;
import org.eclipse.microprofile.openapi.annotations.Operation;
import org.eclipse.microprofile.openapi.annotations.enums.SchemaType;
import org.eclipse.microprofile.openapi.annotations.enums.SecuritySchemeType;
import org.eclipse.microprofile.openapi.annotations.media.Content;
import org.eclipse.microprofile.openapi.annotations.media.Schema;
import org.eclipse.microprofile.openapi.annotations.parameters.Parameter;
import org.eclipse.microprofile.openapi.annotations.responses.APIResponse;
import org.eclipse.microprofile.openapi.annotations.security.SecurityRequirement;
import org.eclipse.microprofile.openapi.annotations.security.SecurityScheme;
import org.jspecify.annotations.Nullable;

/** The routes for a node's statistics and its list of objects. */
@Path("/v1")
@Produces(MediaType.APPLICATION_JSON)
@SecurityScheme(
    securitySchemeName = "operator",
    type = SecuritySchemeType.HTTP,
    scheme = "bearer",
    description = "CLOUDLET_ADMIN_TOKEN, or the file admin-token in the data folder.")
@SecurityRequirement(name = "operator")
@APIResponse(
    responseCode = "401",
    description = "The token is missing or wrong.",
    content = @Content(mediaType = Problem.MEDIA_TYPE))
public class OperatorResource {

  private final Node node;

  OperatorResource(Node node) {
    this.node = node;
  }

  @GET
  @Path("/stats")
  @Operation(operationId = "getStats", summary = "This node's traffic, cost, store and peers")
  @APIResponse(responseCode = "200", description = "The figures since the node started.")
  public Stats stats() {
    return Stats.of(node);
  }

  @GET
  @Path("/objects")
  @Operation(
      operationId = "listObjects",
      summary = "This node's objects, with their holders in the site")
  @APIResponse(responseCode = "200", description = "One page, in the order of the URLs.")
  @APIResponse(
      responseCode = "400",
      description = "A parameter is wrong.",
      content = @Content(mediaType = Problem.MEDIA_TYPE))
  public ObjectInventory.ObjectPage objects(
      @Parameter(description = "Only URLs that start with this.") @QueryParam("prefix")
          @Nullable String prefix,
      @Parameter(description = "The 'next' of the page before.") @QueryParam("cursor")
          @Nullable String cursor,
      @Parameter(
              schema =
                  @Schema(type = SchemaType.INTEGER, minimum = "1", maximum = "" + Paging.MAX_PAGE))
          @QueryParam("limit")
          @DefaultValue("100")
          String limit,
      @Parameter(
              description = "Whether to list each slice of a large object too.",
              schema = @Schema(type = SchemaType.BOOLEAN))
          @QueryParam("slices")
          @DefaultValue("false")
          String slices) {
    if (!List.of("true", "false").contains(slices)) {
      throw new Problem(400, "slices must be true or false.");
    }
    return new ObjectInventory(node, slices.equals("true"))
        .page(requireNonNullElse(prefix, ""), requireNonNullElse(cursor, ""), Paging.sizeOf(limit));
  }
}
