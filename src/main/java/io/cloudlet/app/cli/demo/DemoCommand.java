package io.cloudlet.app.cli.demo;

import io.cloudlet.app.api.Stats;
import io.cloudlet.app.cli.client.NumberFormats;
import io.cloudlet.config.AdminToken;
import io.cloudlet.config.Setting;
import io.cloudlet.config.SettingParsers;
import io.cloudlet.config.SettingSources;
import io.cloudlet.config.SettingValue;
import io.cloudlet.config.UsageException;
import io.cloudlet.core.cost.Tally;
import io.cloudlet.replacement.Policies;
import java.io.IOException;
import java.time.Duration;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.Callable;
import picocli.CommandLine.Command;
import picocli.CommandLine.Option;

/** {@code cloudlet demo}. */
@Command(
    name = "demo",
    description =
        "Run three nodes and a sample origin on this machine, load them, and show the cost.",
    footer = {
      "",
      "Everything listens on loopback. The site stays up until Ctrl-C, which also deletes its files."
    })
public final class DemoCommand implements Callable<Integer> {
  private static final int MAX_REQUESTS = 1_000_000;
  private static final String DISK = "5MiB";
  private static final Duration TRICKLE_TIME = Duration.ofMinutes(15);

  private final Map<String, String> environment;
  private volatile boolean interrupted;

  @Option(
      names = "--requests",
      paramLabel = "COUNT",
      description = "How many requests to send. Default: 3000.")
  int requests = 3000;

  @Option(
      names = "--policy",
      paramLabel = "NAME",
      description = "benefit, split or lru. Default: benefit.")
  String policy = Setting.POLICY.defaultValue();

  public DemoCommand(Map<String, String> environment) {
    this.environment = environment;
  }

  @Override
  public Integer call() throws InterruptedException {
    if (requests < 1 || requests > MAX_REQUESTS) {
      throw new UsageException(
          "--requests: expected a number from 1 to " + MAX_REQUESTS + ", not " + requests);
    }
    new SettingValue(policy, "--policy")
        .as(name -> SettingParsers.oneOf(name, Policies.available(List.of()).keySet()));
    String given = environment.getOrDefault(SettingSources.ADMIN_TOKEN_VARIABLE, "").strip();
    String token = given.isEmpty() ? AdminToken.randomSecret() : given;
    try (SampleOrigin origin = new SampleOrigin();
        PresetTour preset = new PresetTour();
        DemoSite site = new DemoSite(token)) {
      Runtime.getRuntime()
          .addShutdownHook(
              new Thread(
                  () -> {
                    interrupted = true;
                    site.close();
                  }));
      run(
          origin,
          preset,
          site,
          token,
          given.isEmpty() ? token : "$" + SettingSources.ADMIN_TOKEN_VARIABLE);
    } catch (IOException | UsageException failure) {
      if (!interrupted) {
        throw UsageException.failure("the demo failed: " + failure.getMessage());
      }
    }
    return 0;
  }

  private void run(
      SampleOrigin origin, PresetTour preset, DemoSite site, String token, String tokenToShow)
      throws IOException, InterruptedException {
    System.out.printf(
        "Starting three nodes in front of a sample origin at %s. Their logs are in %s.%n",
        origin.url(), site.folder());
    site.start(
        List.of(
            "--origin=" + origin.url(),
            preset.flag(),
            "--site=demo",
            "--disk=" + DISK,
            "--memory=" + DISK,
            "--policy=" + policy));
    System.out.printf(
        Locale.ROOT,
        "Sending %d requests for %d pages of %s (Zipf %.1f). Each node has %s.%n%n",
        requests,
        ZipfLoad.PAGES,
        NumberFormats.size(SampleOrigin.PAGE_SIZE),
        ZipfLoad.EXPONENT,
        DISK);
    ZipfLoad load = new ZipfLoad(site.nodes());
    load.send(requests);
    printTotals(site.stats());
    System.out.println();
    DemoTour tour = new DemoTour(site.nodes(), token);
    tour.showStates();
    tour.showPurge("/pages/1");
    preset.show(site.nodes());
    printThingsToTry(site.nodes(), tokenToShow);
    load.trickle(TRICKLE_TIME);
    site.awaitEnd();
  }

  private static void printTotals(List<Stats> nodes) {
    System.out.println(
        NumberFormats.shares(
            nodes.stream().map(Stats::requests).reduce(Tally.ZERO, Tally::plus),
            nodes.stream().map(Stats::bytes).reduce(Tally.ZERO, Tally::plus)));
    System.out.println(
        NumberFormats.cost(
            nodes.stream().mapToDouble(Stats::spent).sum(),
            nodes.stream().mapToDouble(Stats::spentWithoutCache).sum(),
            nodes.get(0).prices()));
  }

  private static void printThingsToTry(List<DemoNode> nodes, String token) {
    DemoNode first = nodes.get(0);
    System.out.printf("%nThe site stays up. Watch Cache-Status go from origin to local to peer:%n");
    for (DemoNode node : List.of(first, first, nodes.get(1))) {
      System.out.printf("  curl -s -D - -o /dev/null %s/pages/new%n", node.url());
    }
    System.out.printf("Ask a node for its figures:%n");
    System.out.printf(
        "  %s=%s ./cloudlet status --api %s%n",
        SettingSources.ADMIN_TOKEN_VARIABLE, token, first.api());
    System.out.printf(
        "Or open the dashboard. A light load goes on for %d minutes:%n", TRICKLE_TIME.toMinutes());
    System.out.printf(
        "  %s/%s%n",
        first.api(), token.startsWith("$") ? "  (sign in with " + token + ")" : "#token=" + token);
    System.out.printf("Ctrl-C stops everything.%n");
  }
}
