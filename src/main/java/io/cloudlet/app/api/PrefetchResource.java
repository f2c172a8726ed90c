package io.cloudlet.app.api;

import io.cloudlet.app.api.json.JsonBodies;
import io.cloudlet.app.node.Node;
import io.cloudlet.cluster.events.Prefetch;
import io.cloudlet.cluster.events.UrlWildcards;
import io.cloudlet.dissemination.PrefetchJob;
import io.cloudlet.proxy.message.Problem;
import jakarta.ws.rs.DELETE;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.POST;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.PathParam;
import jakarta.ws.rs.Produces;
import jakarta.ws.rs.QueryParam;
import jakarta.ws.rs.core.MediaType;
import jakarta.ws.rs.core.Response;
import java.util.List;
import java.util.stream.Stream;
import org.eclipse.microprofile.openapi.annotations.Operation;
import org.eclipse.microprofile.openapi.annotations.media.Content;
import org.eclipse.microprofile.openapi.annotations.media.Schema;
import org.eclipse.microprofile.openapi.annotations.parameters.Parameter;
import org.eclipse.microprofile.openapi.annotations.parameters.RequestBody;
import org.eclipse.microprofile.openapi.annotations.responses.APIResponse;
import org.eclipse.microprofile.openapi.annotations.security.SecurityRequirement;
import org.jspecify.annotations.Nullable;

/** Prefetch jobs, and the catalogues that they may name. */
@Path("/v1")
@Produces(MediaType.APPLICATION_JSON)
@SecurityRequirement(name = "operator")
public class PrefetchResource {
  /** This node's jobs, oldest first. */
  public record JobList(List<PrefetchJob.Status> jobs) {}

  /** What a catalogue lists. */
  public record Catalogue(List<String> urls) {}

  private final Node node;

  PrefetchResource(Node node) {
    this.node = node;
  }

  @POST
  @Path("/prefetches")
  @Operation(operationId = "prefetch", summary = "Start a prefetch")
  @RequestBody(
      content =
          @Content(
              mediaType = MediaType.APPLICATION_JSON,
              schema = @Schema(implementation = Prefetch.class)))
  @APIResponse(
      responseCode = "202",
      description = "The job is stored; Location names it.",
      content = @Content(schema = @Schema(implementation = PrefetchJob.Status.class)))
  @APIResponse(
      responseCode = "400",
      description = "A field is wrong; nothing is fetched.",
      content = @Content(mediaType = Problem.MEDIA_TYPE))
  public Response start(byte @Nullable [] body) {
    Prefetch request = JsonBodies.read(body, Prefetch.class);
    JsonBodies.checking(() -> request.urls().forEach(UrlWildcards::requireLiteral));
    JsonBodies.checking(
        () ->
            Stream.concat(request.urls().stream(), Stream.ofNullable(request.catalogue()))
                .forEach(node.routes().urlResolver()::requireRoute));
    PrefetchJob.Status job = node.dissemination().jobs().add(request);
    return Response.accepted(job).header("Location", "/v1/prefetches/" + job.id()).build();
  }

  @GET
  @Path("/prefetches")
  @Operation(operationId = "listPrefetches", summary = "This node's open and latest prefetches")
  public JobList all() {
    return new JobList(node.dissemination().jobs().all());
  }

  @GET
  @Path("/prefetches/{id}")
  @Operation(operationId = "getPrefetch", summary = "A prefetch's progress")
  public PrefetchJob.Status status(@PathParam("id") String id) {
    return find(id).status();
  }

  @DELETE
  @Path("/prefetches/{id}")
  @Operation(operationId = "cancelPrefetch", summary = "Stop a prefetch, and lift its pins")
  public PrefetchJob.Status cancel(@PathParam("id") String id) {
    PrefetchJob job = find(id);
    node.dissemination().prefetcher().cancel(job);
    return job.status();
  }

  private PrefetchJob find(String id) {
    return node.dissemination()
        .jobs()
        .find(id)
        .orElseThrow(
            () ->
                new Problem(
                    404,
                    "This node has no such prefetch. A job is known only to the node that took it."));
  }

  @GET
  @Path("/catalogue")
  @Operation(operationId = "listCatalogue", summary = "The URLs in a provider's sitemap or list")
  public Catalogue catalogue(@Parameter(required = true) @QueryParam("url") @Nullable String url) {
    if (url == null) {
      throw new Problem(400, "url is missing.");
    }
    JsonBodies.checking(() -> node.routes().urlResolver().requireRoute(url));
    return new Catalogue(node.dissemination().catalogues().list(url));
  }
}
