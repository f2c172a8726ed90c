package io.cloudlet.app.cli.planning;

import static java.util.Objects.requireNonNull;

import io.cloudlet.app.cli.client.NumberFormats;
import io.cloudlet.app.cli.client.ProgressBar;
import io.cloudlet.config.Setting;
import io.cloudlet.replacement.Policies;
import io.cloudlet.simulation.HtmlReport;
import io.cloudlet.simulation.Scenario;
import io.cloudlet.simulation.SimulationResult;
import io.cloudlet.simulation.Simulator;
import io.cloudlet.simulation.Trace;
import io.cloudlet.simulation.traces.ServerLog;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.concurrent.Callable;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import picocli.CommandLine;
import picocli.CommandLine.Command;
import picocli.CommandLine.Mixin;
import picocli.CommandLine.Model.CommandSpec;
import picocli.CommandLine.Parameters;
import picocli.CommandLine.Spec;

/** {@code cloudlet advise}. */
@Command(
    name = "advise",
    description = "Say what a site would save on the traffic in your own access log.",
    sortOptions = false,
    abbreviateSynopsis = true,
    footer = {"", "  cloudlet advise /var/log/nginx/access.log --nodes 4 --capacity 50GiB"})
public final class AdviseCommand implements Callable<Integer> {
  private static final Map<String, String> NAMES =
      Map.of(
          "benefit",
          "Cloudlet Cache",
          "lru",
          "independent caches",
          "sharded-lru",
          "sharded caches");

  @Spec @Nullable CommandSpec spec;

  @Parameters(
      paramLabel = "ACCESS_LOG",
      description = "Of nginx, Apache, Varnish or Squid, plain or gzipped. - is standard input.")
  String file = "";

  @Mixin SiteFlags site = new SiteFlags("3", Setting.DISK.defaultValue());

  @Override
  public Integer call() {
    CommandLine command = requireNonNull(spec).commandLine();
    Function<Trace, Scenario> onTheSite = site.scenario(false, 0);
    ServerLog log = site.read(file, ServerLog::read);
    Scenario scenario = onTheSite.apply(log.trace());
    Simulator simulator = new Simulator(Policies.available(List.of()), Map.of());
    List<SimulationResult> results;
    try (ProgressBar bar = new ProgressBar(command.getErr())) {
      results =
          Stream.of("benefit", "lru", "sharded-lru")
              .map(policy -> simulator.run(scenario, policy, bar.of(nameOf(policy))))
              .toList();
    }
    command
        .getOut()
        .println(
            site.json
                ? ResultPrinter.json(results)
                    .put("replayed", log.trace().length())
                    .put("others", log.others())
                    .put("unreadable", log.unreadable())
                    .put("firstUnreadable", log.firstUnreadable())
                : advice(log, scenario, results));
    command.getOut().flush();
    return 0;
  }

  private static String nameOf(String policy) {
    return requireNonNull(NAMES.get(policy));
  }

  private static String advice(ServerLog log, Scenario scenario, List<SimulationResult> results) {
    List<String> lines =
        new ArrayList<>(
            List.of(
                ResultPrinter.describe(scenario),
                "",
                ResultPrinter.table(results, AdviseCommand::nameOf)));
    SimulationResult ours = results.get(0);
    for (SimulationResult other : results.subList(1, results.size())) {
      lines.add(
          "Against "
              + nameOf(other.policy())
              + ": "
              + change(ours.cost(), other.cost())
              + " cost, and "
              + change(ours.origin(), other.origin())
              + " from the origin.");
    }
    lines.add(
        "This takes every download to be cacheable and unchanging, so real hit rates are lower.");
    if (log.others() > 0) {
      lines.add(
          "Left out, as no GET with the status 200: "
              + log.others()
              + " requests, "
              + NumberFormats.size(log.otherBytes())
              + ".");
    }
    if (log.unreadable() > 0) {
      lines.add(
          "Unreadable lines: " + log.unreadable() + ". The first is " + log.firstUnreadable());
    }
    return String.join(System.lineSeparator(), lines);
  }

  private static String change(double ours, double theirs) {
    return theirs == 0 && ours > 0
        ? "more"
        : HtmlReport.percent(theirs == 0 ? 0 : Math.abs(1 - ours / theirs))
            + (ours <= theirs ? " less" : " more");
  }
}
