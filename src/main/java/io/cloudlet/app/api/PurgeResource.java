package io.cloudlet.app.api;

import io.cloudlet.app.api.json.JsonBodies;
import io.cloudlet.app.node.Node;
import io.cloudlet.cluster.events.EventFields;
import io.cloudlet.cluster.events.Purge;
import io.cloudlet.cluster.events.UrlWildcards;
import io.cloudlet.consistency.PurgeService;
import io.cloudlet.proxy.message.Problem;
import jakarta.ws.rs.POST;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.Produces;
import jakarta.ws.rs.core.MediaType;
import java.util.List;
import java.util.concurrent.CompletionStage;
import org.eclipse.microprofile.openapi.annotations.Operation;
import org.eclipse.microprofile.openapi.annotations.media.Content;
import org.eclipse.microprofile.openapi.annotations.media.Schema;
import org.eclipse.microprofile.openapi.annotations.parameters.RequestBody;
import org.eclipse.microprofile.openapi.annotations.responses.APIResponse;
import org.eclipse.microprofile.openapi.annotations.security.SecurityRequirement;
import org.jspecify.annotations.Nullable;

/** The route that purges on every node of the site. */
@Path("/v1/purges")
@Produces(MediaType.APPLICATION_JSON)
@SecurityRequirement(name = "operator")
public class PurgeResource {
  /** The body of a purge. */
  @Schema(name = "PurgeRequest")
  public record PurgeRequest(
      @Schema(
              description =
                  "Paths with their query, or whole URLs. One that ends in * is a prefix.")
          List<String> urls,
      @Schema(description = "Starts of such URLs.") List<String> prefixes,
      @Schema(description = "Whole tags of Surrogate-Key or Cache-Tag.") List<String> tags,
      @Schema(description = "Whether the copies only turn stale.") boolean soft,
      @Schema(description = "The other sites that are to purge too. Absent: all on the broker.")
          @Nullable List<String> sites) {
    public PurgeRequest {
      sites = sites == null ? null : EventFields.checked("sites", sites);
    }
  }

  private final Node node;

  PurgeResource(Node node) {
    this.node = node;
  }

  @POST
  @Operation(operationId = "purge", summary = "Purge on every node of the site")
  @RequestBody(
      content =
          @Content(
              mediaType = MediaType.APPLICATION_JSON,
              schema = @Schema(implementation = PurgeRequest.class)))
  @APIResponse(
      responseCode = "200",
      description = "No node in 'reached' serves the old version again.")
  @APIResponse(
      responseCode = "400",
      description = "A name is wrong; nothing is purged.",
      content = @Content(mediaType = Problem.MEDIA_TYPE))
  public CompletionStage<PurgeService.PurgeResult> purge(byte @Nullable [] body) {
    PurgeRequest request = JsonBodies.read(body, PurgeRequest.class);
    Purge purge = JsonBodies.checked(() -> UrlWildcards.resolve(purgeOf(request)));
    JsonBodies.checking(() -> node.consistency().purges().check(purge));
    return node.consistency().purges().apply(purge, request.sites());
  }

  private static Purge purgeOf(PurgeRequest request) {
    return new Purge(request.urls(), request.prefixes(), request.tags(), request.soft());
  }
}
