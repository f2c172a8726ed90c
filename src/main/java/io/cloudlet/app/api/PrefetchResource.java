package io.cloudlet.app.api;

import static java.util.Objects.requireNonNullElse;

import io.cloudlet.app.api.json.JsonBodies;
import io.cloudlet.app.node.Node;
import io.cloudlet.cluster.events.Prefetch;
import io.cloudlet.cluster.events.UrlWildcards;
import io.cloudlet.dissemination.PrefetchJob;
import io.cloudlet.dissemination.image.ImageLister;
import io.cloudlet.dissemination.image.ImageName;
import io.cloudlet.dissemination.image.Platform;
import io.cloudlet.proxy.message.Problem;
import jakarta.inject.Singleton;
import jakarta.ws.rs.DELETE;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.POST;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.PathParam;
import jakarta.ws.rs.Produces;
import jakarta.ws.rs.QueryParam;
import jakarta.ws.rs.core.MediaType;
import jakarta.ws.rs.core.Response;
import java.util.ArrayList;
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
@Singleton
@Produces(MediaType.APPLICATION_JSON)
@SecurityRequirement(name = "operator")
public class PrefetchResource {
  /** This node's jobs, oldest first. */
  public record JobList(List<PrefetchJob.Status> jobs) {}

  /** What a catalogue lists. */
  public record Catalogue(List<String> urls) {}

  /**
   * The body of {@code POST /v1/prefetches}. The images become URLs before the job is stored, so
   * that jobs and events keep the fields of a {@link Prefetch}.
   *
   * @param images container images, named as {@code docker pull} takes them
   * @param platforms of those images, such as {@code linux/arm64}, or {@code all}; by default Linux
   *     on this node's architecture
   */
  @Schema(name = "Prefetch")
  public record PrefetchRequest(
      @Nullable List<String> urls,
      @Nullable String catalogue,
      @Nullable Integer copies,
      long pinSeconds,
      @Nullable List<String> images,
      @Nullable List<String> platforms) {
    Prefetch orderFor(List<String> allUrls) {
      return new Prefetch(allUrls, catalogue, copies, pinSeconds);
    }
  }

  private static final int MAX_IMAGES = 100;

  private final Node node;
  private final ImageLister imageLister;

  PrefetchResource(Node node) {
    this.node = node;
    imageLister =
        new ImageLister(
            node.settings().routes(),
            node.routes().urlResolver(),
            node.dissemination().backgroundFetcher());
  }

  @POST
  @Path("/prefetches")
  @Operation(operationId = "prefetch", summary = "Start a prefetch")
  @RequestBody(
      content =
          @Content(
              mediaType = MediaType.APPLICATION_JSON,
              schema = @Schema(implementation = PrefetchRequest.class)))
  @APIResponse(
      responseCode = "202",
      description = "The job is stored; Location names it.",
      content = @Content(schema = @Schema(implementation = PrefetchJob.Status.class)))
  @APIResponse(
      responseCode = "400",
      description = "A field is wrong; nothing is fetched.",
      content = @Content(mediaType = Problem.MEDIA_TYPE))
  @APIResponse(
      responseCode = "502",
      description = "An image's manifests could not be read.",
      content = @Content(mediaType = Problem.MEDIA_TYPE))
  public Response start(byte @Nullable [] body) {
    PrefetchRequest sent = JsonBodies.read(body, PrefetchRequest.class);
    Prefetch request = JsonBodies.checked(() -> orderOf(sent));
    PrefetchJob.Status job = node.dissemination().jobs().add(request);
    return Response.accepted(job).header("Location", "/v1/prefetches/" + job.id()).build();
  }

  private Prefetch orderOf(PrefetchRequest sent) {
    List<ImageName> images = itemsOf("images", sent.images()).map(ImageName::parse).toList();
    List<Platform> platforms = itemsOf("platforms", sent.platforms()).map(Platform::parse).toList();
    if (images.isEmpty() && !platforms.isEmpty()) {
      throw new IllegalArgumentException("platforms needs images");
    }
    List<String> urls = new ArrayList<>(requireNonNullElse(sent.urls(), List.of()));
    // Every other field is checked before a registry is asked.
    Prefetch order = sent.orderFor(urls.isEmpty() && !images.isEmpty() ? List.of("/") : urls);
    urls.forEach(UrlWildcards::requireLiteral);
    Stream.concat(urls.stream(), Stream.ofNullable(order.catalogue()))
        .forEach(node.routes().urlResolver()::requireRoute);
    images.forEach(image -> urls.addAll(imageLister.urlsOf(image, platforms)));
    return images.isEmpty() ? order : sent.orderFor(urls);
  }

  private static Stream<String> itemsOf(String field, @Nullable List<String> items) {
    if (items != null && (items.size() > MAX_IMAGES || items.contains(null))) {
      throw new IllegalArgumentException(
          field + " must be a list of at most " + MAX_IMAGES + " names");
    }
    return items == null ? Stream.empty() : items.stream().distinct();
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
