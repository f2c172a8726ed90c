package io.cloudlet.it;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import io.cloudlet.rig.Command;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** {@code simulate} and {@code advise}. */
class PlanningIT {
  @TempDir Path folder;

  private String output(String... arguments) throws Exception {
    Command command = Command.run(folder, Map.of(), arguments);
    assertThat(command.exitStatus()).as(command.output()).isZero();
    return command.output();
  }

  @Test
  void simulatePricesBytesOrRequests() throws Exception {
    String trace =
        Files.writeString(
                folder.resolve("trace.csv"),
                "client,object,bytes\n0,a,100\n1,a,100\n1,a,100\n0,b,700\n")
            .toString();
    for (Map.Entry<String, Double> expected :
        Map.of("5", (1 + 0.5 + 1) / 4, "1kB", (100 + 50 + 700) / 1000.0).entrySet()) {
      JsonNode results =
          new ObjectMapper()
              .readTree(
                  output(
                      "simulate",
                      "--trace",
                      trace,
                      "--nodes",
                      "2",
                      "--capacity",
                      expected.getKey(),
                      "--policy",
                      "benefit,lru",
                      "--rebate-price",
                      "0.5",
                      "--warmup",
                      "0",
                      "--json"))
              .get("results");
      assertThat(results.findValuesAsText("policy")).containsExactly("benefit", "lru");
      assertThat(results.get(0).fieldNames())
          .toIterable()
          .containsExactly("policy", "cost", "local", "peer", "origin");
      assertThat(results.at("/0/cost").asDouble()).isCloseTo(expected.getValue(), within(1e-9));
    }
  }

  @Test
  void simulateRepeatsItselfAndWritesAReportThatNeedsNothingElse() throws Exception {
    Path report = folder.resolve("report.html");
    String[] arguments = {
      "simulate",
      "--requests",
      "5000",
      "--objects",
      "500",
      "--capacity",
      "10",
      "--mixed",
      "0.5",
      "--report",
      report.toString()
    };
    assertThat(output(arguments))
        .contains("central-greedy", "two-tier")
        .isEqualTo(output(arguments));
    assertThat(report)
        .content(UTF_8)
        .contains(
            "closed form",
            "against the rebate",
            "against capacity",
            "What a node earns",
            "<polyline")
        .doesNotContain("http", "<script", "NaN");
  }

  @Test
  void adviseComparesASiteWithIndependentAndShardedCaches() throws Exception {
    String line =
        "10.0.0.%d - - [20/Dec/2026:09:30:00 +0000] \"GET /a HTTP/1.1\" 200 100 \"-\" \"-\"\n";
    Path log =
        Files.writeString(
            folder.resolve("access.log"), line.formatted(1) + line.formatted(2) + "garbage\n");
    assertThat(output("advise", log.toString(), "--nodes", "2", "--warmup", "0"))
        .contains(
            "Against independent caches: 45.0% less cost, and 50.0% less from the origin.",
            "Against sharded caches", "Unreadable lines: 1. The first is line 3: garbage");
  }
}
