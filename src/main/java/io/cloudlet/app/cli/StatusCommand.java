package io.cloudlet.cli;

import io.cloudlet.api.Stats;
import io.cloudlet.cli.client.ApiClient;
import io.cloudlet.cli.client.Figures;
import io.cloudlet.node.VmStates;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;

/** {@code cloudlet status}. */
@Command(
    name = "status",
    description = "Show a running node's members, traffic, cost and store.",
    footer = {"", NodeFlags.TOKEN_NOTE})
final class StatusCommand implements Callable<Integer> {
  private final Map<String, String> environment;
  @Mixin NodeFlags node = new NodeFlags();

  StatusCommand(Map<String, String> environment) {
    this.environment = environment;
  }

  @Override
  public Integer call() throws InterruptedException {
    ApiClient api = node.connect(environment);
    node.print(node.json ? api.statsDocument().toPrettyString() : report(api.stats()));
    return 0;
  }

  private static String report(Stats stats) {
    Stats.Store store = stats.store();
    List<String> lines = new ArrayList<>();
    lines.add(
        "node "
            + stats.node()
            + " of site "
            + stats.site()
            + ", policy "
            + stats.policy()
            + ", events over "
            + stats.eventTransport());
    lines.add("members: " + String.join(", ", stats.members()));
    stats
        .peers()
        .forEach(
            peer ->
                lines.add(
                    "  "
                        + peer.name()
                        + ": "
                        + (peer.answering()
                            ? peer.roundTripMillis() + " ms away"
                            : "not answering")));
    lines.add(
        "store: "
            + store.objects()
            + " objects, disk "
            + Figures.size(store.diskUsed())
            + " of "
            + Figures.size(store.diskLimit())
            + ", memory "
            + Figures.size(store.memoryUsed())
            + " of "
            + Figures.size(store.memoryLimit()));
    VmStates.Figures vm = stats.vmStates();
    if (vm.states() > 0) {
      lines.add(
          "VM states: "
              + vm.states()
              + " of "
              + Figures.size(vm.size())
              + " in the site, disk "
              + Figures.size(vm.diskUsed())
              + " here");
    }
    lines.add("");
    lines.add(Figures.shares(stats.requests(), stats.bytes()));
    lines.add(Figures.cost(stats.spent(), stats.spentWithoutCache(), stats.prices()));
    Stats.Broker broker = stats.broker();
    if (broker != null) {
      lines.add(
          "broker: %s sent and %s received, against %s of backhaul saved; site events over %s"
              .formatted(
                  Figures.size(broker.bytesSent()),
                  Figures.size(broker.bytesReceived()),
                  Figures.size(stats.bytes().local() + stats.bytes().peer()),
                  broker.siteEvents()));
    }
    stats
        .incidents()
        .forEach(
            (kind, count) -> {
              if (count > 0) {
                lines.add(kind.replace('_', ' ') + ": " + count);
              }
            });
    stats.warnings().forEach(warning -> lines.add("warning: " + warning));
    return String.join(System.lineSeparator(), lines);
  }
}
