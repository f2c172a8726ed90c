package io.cloudlet.app.api;

import io.cloudlet.app.node.LoadHistory;
import io.cloudlet.app.node.Node;
import io.cloudlet.app.node.NodeListing;
import io.cloudlet.app.node.ThreadPools;
import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.RpcType;
import io.cloudlet.discovery.Peers;
import io.cloudlet.dissemination.TopObjects;
import io.cloudlet.proxy.origin.Route;
import io.quarkus.runtime.StartupEvent;
import jakarta.enterprise.event.Observes;
import jakarta.inject.Singleton;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.Produces;
import jakarta.ws.rs.core.MediaType;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionStage;
import java.util.concurrent.Executor;
import java.util.stream.Stream;
import org.eclipse.microprofile.openapi.annotations.Operation;
import org.eclipse.microprofile.openapi.annotations.media.Schema;
import org.eclipse.microprofile.openapi.annotations.security.SecurityRequirement;

/**
 * The routes that describe the whole site. Any node serves them, by collecting reports from its
 * peers.
 */
@Path("/v1")
@Singleton
@Produces(MediaType.APPLICATION_JSON)
public class SiteResource {
  private static final RpcType<Boolean, NodeReport> REPORT =
      new RpcType<>("report", Boolean.class, NodeReport.class, Duration.ofSeconds(3));
  private static final int TOP_OBJECTS = 12;

  /** The nodes that a client may use, the least loaded first. */
  public record NodeList(String site, List<NodeListing.NodeInfo> nodes) {}

  /** One node's statistics, and its traffic in steps of {@code stepSeconds}, oldest first. */
  @Schema(name = "NodeReport")
  public record NodeReport(Stats stats, boolean ready, List<LoadHistory.LoadSample> history) {}

  /** A popular object. {@code share} is its share of the site's recent requests. */
  public record TopObject(String url, String route, double share, List<String> holders) {}

  /** The body of {@code GET /v1/site}. {@code silent} names the members that sent no report. */
  public record Overview(
      String site,
      String node,
      long stepSeconds,
      List<NodeReport> nodes,
      List<String> silent,
      List<TopObject> topObjects) {}

  private final Node node;
  private final Executor reporter = ThreadPools.pool("report", 1, 64);

  SiteResource(Node node) {
    this.node = node;
  }

  void registerRpcHandler(@Observes StartupEvent startup) {
    node.rpc().handle(REPORT, any -> CompletableFuture.supplyAsync(this::report, reporter));
  }

  private NodeReport report() {
    return new NodeReport(Stats.of(node), node.isReady(), node.loadHistory().history());
  }

  @GET
  @Path("/nodes")
  @Operation(
      operationId = "listNodes",
      summary = "The nodes that a client may use, the least loaded first")
  public CompletionStage<NodeList> nodes() {
    return node.nodeListing()
        .readyNodes()
        .thenApply(nodes -> new NodeList(node.settings().site(), nodes));
  }

  @GET
  @Path("/site")
  @SecurityRequirement(name = "operator")
  @Operation(
      operationId = "getSite",
      summary = "Every node's figures and recent traffic, and the most wanted objects")
  public Overview site() {
    List<Member> responsive =
        node.peers().stream().filter(link -> !link.suspect()).map(Peers.PeerLink::member).toList();
    CompletableFuture<Map<Member, NodeReport>> peerReports =
        node.rpc().callAll(responsive, REPORT, true);
    List<CompletableFuture<TopObject>> top =
        node.dissemination().topObjects().top(TOP_OBJECTS).stream().map(this::describe).toList();
    List<NodeReport> reports =
        Stream.concat(Stream.of(report()), peerReports.join().values().stream())
            .sorted(Comparator.comparing(report -> report.stats().node()))
            .toList();
    List<String> silent = new ArrayList<>(node.members());
    reports.forEach(report -> silent.remove(report.stats().node()));
    return new Overview(
        node.settings().site(),
        node.settings().node(),
        LoadHistory.PERIOD.toSeconds(),
        reports,
        silent,
        top.stream().map(CompletableFuture::join).toList());
  }

  private CompletableFuture<TopObject> describe(TopObjects.RankedObject ranked) {
    String url = ranked.key().url();
    Route route = node.routes().routeOfUrl(url);
    Stream<String> self =
        Stream.ofNullable(node.shared().store().index().find(ranked.key()))
            .map(held -> node.settings().node());
    return node.shared()
        .discovery()
        .otherHolders(url, ranked.key().variant()::equals)
        .thenApply(
            others ->
                new TopObject(
                    route == null ? url : route.targetOf(url),
                    route == null ? "" : route.settings().name(),
                    ranked.share(),
                    Stream.concat(self, others.stream().map(Member::name)).sorted().toList()));
  }
}
