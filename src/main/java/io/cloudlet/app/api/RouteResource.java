package io.cloudlet.app.api;

import io.cloudlet.app.node.Node;
import io.cloudlet.config.RegistrySettings;
import io.cloudlet.config.RouteSettings;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.Produces;
import jakarta.ws.rs.core.MediaType;
import java.util.List;
import java.util.stream.Stream;
import org.eclipse.microprofile.openapi.annotations.Operation;
import org.eclipse.microprofile.openapi.annotations.security.SecurityRequirement;

/** Lists this node's routes, so that a client's configuration can be derived from them. */
@Path("/v1/routes")
@Produces(MediaType.APPLICATION_JSON)
@SecurityRequirement(name = "operator")
public class RouteResource {
  /** A node's name and its routes, in the order of its configuration. */
  public record RouteList(String node, List<RouteInfo> routes) {}

  /**
   * Where a route answers and where it leads. It holds no credentials and no headers.
   *
   * @param hosts none if it takes any host
   * @param preset empty if it started from none
   * @param registries the names by which clients know its origin; none unless that is a registry
   * @param otherRegistries patterns of the further registries that a client may name
   */
  public record RouteInfo(
      List<String> hosts,
      String prefix,
      String origin,
      String preset,
      List<String> registries,
      List<String> otherRegistries) {
    public static RouteInfo of(RouteSettings route) {
      RegistrySettings registry = route.registry();
      return new RouteInfo(
          route.hosts(),
          route.prefix(),
          route.originAsWritten(),
          route.preset(),
          registry == null ? List.of() : namesOf(route, registry),
          registry == null || !route.hosts().isEmpty() ? List.of() : registry.others());
    }

    // Images are never named after the servers behind docker.io.
    private static List<String> namesOf(RouteSettings route, RegistrySettings registry) {
      String server = route.origin().getRawAuthority();
      return !route.hosts().isEmpty()
          ? route.hosts()
          : Stream.of(registry.name(), server.endsWith(".docker.io") ? "docker.io" : server)
              .filter(name -> !name.isEmpty())
              .distinct()
              .toList();
    }
  }

  private final Node node;

  RouteResource(Node node) {
    this.node = node;
  }

  @GET
  @Operation(operationId = "listRoutes", summary = "This node's routes, without their secrets")
  public RouteList routes() {
    return new RouteList(
        node.settings().node(), node.settings().routes().stream().map(RouteInfo::of).toList());
  }
}
