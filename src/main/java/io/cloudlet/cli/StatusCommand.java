package io.cloudlet.cli;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import io.cloudlet.api.Stats;
import io.cloudlet.cli.client.ApiClient;
import io.cloudlet.cli.client.Figures;
import io.cloudlet.config.AdminToken;
import io.cloudlet.config.Given;
import io.cloudlet.config.Setting;
import io.cloudlet.config.Sources;
import io.cloudlet.config.Values;
import java.io.PrintWriter;
import java.net.InetAddress;
import java.net.URI;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Option;
import picocli.CommandLine.Spec;

/** {@code cloudlet status}. */
@Command(
    name = "status",
    description = "Show a running node's members, traffic, cost and store.",
    footer = {"", "The token is CLOUDLET_ADMIN_TOKEN, or else the one in the node's data folder."})
final class StatusCommand implements Callable<Integer> {
  private final Map<String, String> environment;
  @Spec @Nullable CommandSpec spec;

  @Option(
      names = "--api",
      paramLabel = "URL",
      description =
          "The node's API port. Default: CLOUDLET_API, or else that of a node on this machine, http://127.0.0.1:8081.")
  @Nullable String api;

  @Option(names = "--json", description = "Print the document of /v1/stats.")
  boolean json;

  StatusCommand(Map<String, String> environment) {
    this.environment = environment;
  }

  @Override
  public Integer call() throws InterruptedException {
    CommandSpec command = requireNonNull(spec);
    Sources sources = SettingFlags.sources(command, environment);
    // With no token the call is still made, so that a node that is down is reported as that.
    ApiClient node =
        new ApiClient(address(sources), requireNonNullElse(AdminToken.find(sources), "none"));
    PrintWriter out = command.commandLine().getOut();
    out.println(json ? node.statsDocument().toPrettyString() : report(node.stats()));
    out.flush();
    return 0;
  }

  private URI address(Sources sources) {
    String variable = sources.variable("CLOUDLET_API");
    if (api != null || variable != null) {
      Given given =
          api != null
              ? new Given(api, "--api")
              : new Given(requireNonNull(variable), "CLOUDLET_API");
      return given.as(text -> Values.baseUrl(text.contains("://") ? text : "http://" + text));
    }
    InetAddress bind = sources.get(Setting.BIND).as(Values::address);
    InetAddress host = bind.isAnyLocalAddress() ? InetAddress.getLoopbackAddress() : bind;
    return URI.create(
        "http://"
            + Values.authority(
                host.getHostAddress(), sources.get(Setting.API_PORT).as(Values::port)));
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
    lines.add("");
    lines.add(Figures.shares(stats.requests(), stats.bytes()));
    lines.add(Figures.cost(stats.spent(), stats.spentWithoutCache(), stats.prices()));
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
