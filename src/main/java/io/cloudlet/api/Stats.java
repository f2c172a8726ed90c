package io.cloudlet.api;

import io.cloudlet.config.Settings;
import io.cloudlet.delivery.Commons;
import io.cloudlet.delivery.exchange.Traffic;
import io.cloudlet.discovery.Peers;
import io.cloudlet.events.EventBus;
import io.cloudlet.node.Node;
import io.cloudlet.node.VmStates;
import io.cloudlet.pricing.Cost;
import io.cloudlet.pricing.Prices;
import io.cloudlet.pricing.Tally;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.function.ToLongFunction;
import org.eclipse.microprofile.openapi.annotations.media.Schema;
import org.jspecify.annotations.Nullable;

/** The body of {@code GET /v1/stats}. */
@Schema(description = "What this node has done since it started.")
public record Stats(
    String node,
    String site,
    @Schema(description = "The names of the site's nodes, this one included.") List<String> members,
    @Schema(
            description =
                "Whether every peer has answered, and the directory lists all that this node holds.")
        boolean settled,
    String policy,
    @Schema(description = "Client requests, by where the body came from.") Tally requests,
    @Schema(
            description =
                "Body bytes sent from this node's own copies, and received from peers and the origin.")
        Tally bytes,
    @Schema(
            description =
                "The mean price paid per priced unit. Without a cache it is the download price.")
        double cost,
    @Schema(description = "The price paid in all.") double spent,
    @Schema(description = "What the same traffic would have cost from the origin.")
        double spentWithoutCache,
    Pricing prices,
    long bytesToPeers,
    @Schema(description = "Requests under way, other than hits in memory.") int openTransfers,
    Store store,
    Placement placement,
    Consistency consistency,
    @Schema(description = "The site's states and their size; the rest is this node's.")
        VmStates.Figures vmStates,
    @Schema(description = "The other members, nearest first.") List<Peer> peers,
    @Schema(description = "kafka or cluster") String eventTransport,
    @Schema(description = "Events by outcome.") Map<String, Long> events,
    Map<String, Long> incidents,
    List<String> warnings) {

  /** The prices in force. */
  public record Pricing(double download, double rebate, String unit) {}

  /** What the node holds, in bytes. */
  public record Store(
      long objects, long diskUsed, long diskLimit, long memoryUsed, long memoryLimit) {}

  /** How copies are found and moved. */
  public record Placement(
      @Schema(description = "directory or query") String discovery,
      @Schema(description = "Discovery queries sent to other nodes.") long queries,
      @Schema(description = "Of demand, in the site's requests.") double halfLife,
      long handedOver,
      long takenOver,
      long adopted) {}

  /** Purges and refreshes. */
  public record Consistency(
      @Schema(description = "Purges that are not yet retired.") int marks,
      @Schema(description = "Purges that wait for the broker.") int outbox,
      @Schema(
              description =
                  "Whom this node must hear from before it serves older copies unconfirmed.")
          List<String> awaiting,
      @Schema(description = "Copies that were refreshed before they expired.") long refreshed) {}

  /** The round trip is absent until it has been measured. */
  public record Peer(
      String name, boolean answering, double linkCost, @Nullable Double roundTripMillis) {}

  static Stats of(Node node) {
    Settings settings = node.settings();
    Commons commons = node.commons();
    Tally requests = commons.traffic().requests();
    Tally bytes = commons.traffic().bytes();
    Prices prices = settings.prices();
    Cost cost = prices.costOf(requests, bytes);
    Map<String, Long> incidents = byLabel(Traffic.Incident.values(), commons.traffic()::count);
    incidents.put("directory_failure", node.directoryFailures());
    return new Stats(
        settings.node(),
        settings.site(),
        node.members(),
        node.hasSettled(),
        settings.policyName(),
        requests,
        bytes,
        cost.mean(),
        cost.spent(),
        cost.withoutCache(),
        new Pricing(prices.download(), prices.rebate(), labelOf(prices.unit())),
        commons.traffic().bytesToPeers(),
        node.openTransfers(),
        new Store(
            commons.store().index().count(),
            commons.store().usedBytes(),
            settings.diskBytes(),
            commons.memory().usedBytes(),
            settings.memoryBytes()),
        new Placement(
            settings.discoversByQuery() ? "query" : "directory",
            node.queriesSent(),
            node.demand().halfLife(),
            node.spreading().moves().handedOver(),
            node.spreading().moves().takenOver(),
            node.spreading().moves().adopted()),
        new Consistency(
            node.purging().liveMarks(),
            node.purging().outboxSize(),
            node.purging().awaiting(),
            node.spreading().refreshed()),
        node.vmStates().figures(),
        node.peers().stream().map(Stats::peerOf).toList(),
        settings.kafka().isEmpty() ? "cluster" : "kafka",
        byLabel(EventBus.Outcome.values(), node.events()::count),
        incidents,
        node.warnings());
  }

  private static Peer peerOf(Peers.Link link) {
    boolean measured = Double.isFinite(link.roundTripMillis());
    return new Peer(
        link.member().name(),
        measured && !link.suspect(),
        link.cost(),
        measured ? Math.round(link.roundTripMillis() * 100) / 100.0 : null);
  }

  private static <K extends Enum<K>> Map<String, Long> byLabel(K[] kinds, ToLongFunction<K> count) {
    Map<String, Long> counts = new LinkedHashMap<>();
    for (K kind : kinds) {
      counts.put(labelOf(kind), count.applyAsLong(kind));
    }
    return counts;
  }

  static String labelOf(Enum<?> kind) {
    return kind.name().toLowerCase(Locale.ROOT);
  }
}
