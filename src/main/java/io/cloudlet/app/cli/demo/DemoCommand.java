package io.cloudlet.cli.demo;

import io.cloudlet.api.Stats;
import io.cloudlet.cli.client.Figures;
import io.cloudlet.config.AdminToken;
import io.cloudlet.config.Given;
import io.cloudlet.config.Refusal;
import io.cloudlet.config.Setting;
import io.cloudlet.config.Sources;
import io.cloudlet.config.Values;
import io.cloudlet.pricing.Tally;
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
  private static final int MOST_REQUESTS = 1_000_000;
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
    if (requests < 1 || requests > MOST_REQUESTS) {
      throw new Refusal(
          "--requests: expected a number from 1 to " + MOST_REQUESTS + ", not " + requests);
    }
    new Given(policy, "--policy")
        .as(name -> Values.oneOf(name, Policies.available(List.of()).keySet()));
    String given = environment.getOrDefault(Sources.ADMIN_TOKEN_VARIABLE, "").strip();
    String token = given.isEmpty() ? AdminToken.randomSecret() : given;
    try (SampleOrigin origin = new SampleOrigin();
        DemoSite site = new DemoSite(token)) {
      Runtime.getRuntime()
          .addShutdownHook(
              new Thread(
                  () -> {
                    interrupted = true;
                    site.close();
                  }));
      run(origin, site, token, given.isEmpty() ? token : "$" + Sources.ADMIN_TOKEN_VARIABLE);
    } catch (IOException | Refusal failure) {
      if (!interrupted) {
        throw Refusal.failure("the demo failed: " + failure.getMessage());
      }
    }
    return 0;
  }

  private void run(SampleOrigin origin, DemoSite site, String token, String tokenToShow)
      throws IOException, InterruptedException {
    System.out.printf(
        "Starting three nodes in front of a sample origin at %s. Their logs are in %s.%n",
        origin.url(), site.folder());
    site.start(
        List.of(
            "--origin=" + origin.url(),
            "--site=demo",
            "--disk=" + DISK,
            "--memory=" + DISK,
            "--policy=" + policy));
    System.out.printf(
        Locale.ROOT,
        "Sending %d requests for %d pages of %s (Zipf %.1f). Each node has %s.%n%n",
        requests,
        ZipfLoad.PAGES,
        Figures.size(SampleOrigin.PAGE_SIZE),
        ZipfLoad.EXPONENT,
        DISK);
    ZipfLoad load = new ZipfLoad(site.nodes());
    load.send(requests);
    printTotals(site.stats());
    System.out.println();
    DemoTour tour = new DemoTour(site.nodes(), token);
    tour.showStates();
    tour.showPurge("/pages/1");
    printThingsToTry(site.nodes(), tokenToShow);
    load.trickle(TRICKLE_TIME);
    site.awaitEnd();
  }

  private static void printTotals(List<Stats> nodes) {
    System.out.println(
        Figures.shares(
            nodes.stream().map(Stats::requests).reduce(Tally.ZERO, Tally::plus),
            nodes.stream().map(Stats::bytes).reduce(Tally.ZERO, Tally::plus)));
    System.out.println(
        Figures.cost(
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
        "  %s=%s ./cloudlet status --api %s%n", Sources.ADMIN_TOKEN_VARIABLE, token, first.api());
    System.out.printf(
        "Or open the dashboard. A light load goes on for %d minutes:%n", TRICKLE_TIME.toMinutes());
    System.out.printf(
        "  %s/%s%n",
        first.api(), token.startsWith("$") ? "  (sign in with " + token + ")" : "#token=" + token);
    System.out.printf("Ctrl-C stops everything.%n");
  }
}
