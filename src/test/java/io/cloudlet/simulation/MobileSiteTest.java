package io.cloudlet.simulation;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import io.cloudlet.core.cost.Prices;
import io.cloudlet.core.cost.Tally;
import io.cloudlet.replacement.Policies;
import io.cloudlet.simulation.Scenario.Radio;
import io.cloudlet.simulation.traces.ContactTrace;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MobileSiteTest {
  private static final Prices PRICES = new Prices(1, 0.1, Prices.Unit.OBJECT);
  private final Simulator simulator = new Simulator(Policies.available(List.of()), Map.of());

  // Each request is "NODE OBJECT", and an object of this number has 100 times its number in bytes.
  private static Trace trace(int nodes, String requests) {
    Trace trace = new Trace(nodes);
    for (String request : requests.split(";", -1)) {
      int object = request.charAt(2) - '0';
      trace.add(request.charAt(0) - '0', object, 100L * object);
    }
    return trace;
  }

  private SimulationResult run(
      Trace trace, long capacity, Prices prices, Radio radio, String policy) {
    return simulator.run(
        new Scenario(trace, capacity, prices, 0, false, 0, radio), policy, done -> {});
  }

  private static Radio line(int nodes, int hopLimit) {
    return new Radio(List.of(Topology.LINE.of(nodes, 1, 1)), hopLimit, 0, 0, 0);
  }

  @ParameterizedTest
  @CsvSource({
    "lru, 2, 0 0;2 0;1 0, 0, 0, 3",
    "cooperative-lru, 1, 0 0;2 0;1 0, 0, 1, 2",
    "cooperative-lru, 2, 0 0;2 0;1 0, 0, 2, 1",
    "cache-data, 2, 0 0;2 0;1 0, 1, 1, 1",
    "cooperative-lru, 2, 4 0;2 0;2 1;1 0, 0, 1, 3",
    "cooperative-lru, 2, 0 0;2 0;0 1;3 0;3 2;1 3;4 0, 0, 3, 4",
    "cooperative-lru, 3, 0 0;3 0;3 1;4 0, 0, 1, 3",
    "cache-path, 3, 0 0;3 0;3 1;4 0, 0, 2, 2",
    "overhearing, 1, 1 0;2 0;0 0, 1, 1, 1"
  })
  void workedRequestsOnALine(
      String policy, int hopLimit, String requests, long local, long peer, long origin) {
    assertThat(run(trace(5, requests), 1, PRICES, line(5, hopLimit), policy).units())
        .isEqualTo(new Tally(local, peer, origin));
  }

  @Test
  void hybridRelaysKeepOnlySmallObjects() {
    Trace trace = trace(3, "0 1;2 1;1 1;0 3;2 3;1 3");
    assertThat(
            run(trace, 1000, new Prices(1, 0.1, Prices.Unit.BYTE), line(3, 2), "hybrid-cache")
                .units()
                .local())
        .isZero();
    trace.add(0, 5, 500);
    trace.add(0, 4, 400);
    assertThat(
            run(trace, 9000, new Prices(1, 0.1, Prices.Unit.BYTE), line(3, 2), "hybrid-cache")
                .units()
                .local())
        .isEqualTo(100);
  }

  @Test
  void relaysShareAPriceThatGrowsWithTheHops() {
    SimulationResult result =
        run(
            trace(4, "0 0;3 0"),
            1,
            PRICES,
            new Radio(line(4, 3).epochs(), 3, 1, 0.5, 0),
            "benefit");

    assertThat(result.earned().stream().mapToDouble(earned -> earned).toArray())
        .containsExactly(new double[] {0.15, 0.075, 0.075, 0}, within(1e-9));
    assertThat(result.cost()).isCloseTo(1.3 / 2, within(1e-9));
    assertThat(result.hops()).isEqualTo(3);
  }

  @Test
  void devicesServeEachOtherOnlyWhileTheyMeet() throws IOException {
    ContactTrace contacts =
        ContactTrace.read(
            new ByteArrayInputStream(
                "\uFEFFt;i;j\r\n20;ann;ben\r\n\r\n99999;ann;cy\r\n".getBytes(UTF_8)));
    Radio radio = new Radio(contacts.epochs(3, 600), 2, 0, 0, 0);

    assertThat(run(trace(3, "0 0;1 0;0 1;1 1"), 2, PRICES, radio, "benefit").units())
        .isEqualTo(new Tally(0, 1, 3));
  }

  @Test
  void aChangedObjectIsDownloadedAgain() {
    assertThat(
            run(
                    trace(1, "0 0;0 0;0 0;0 0;0 0"),
                    1,
                    PRICES,
                    new Radio(line(1, 1).epochs(), 1, 0, 0, 1),
                    "lru")
                .units()
                .origin())
        .isGreaterThan(2);
  }

  @Test
  void cooperationPaysOnAGridAndPartitionsCost() {
    Trace trace = new ZipfWorkload(60_000, 3_000, 0.8, 0, 0, 0, 1).traceFor(16);
    Radio grid = new Radio(List.of(Topology.GRID.of(16, 1, 1)), 3, 0, 0, 0);
    Radio parted = new Radio(List.of(Topology.GRID.of(16, 4, 1)), 3, 0, 0, 0);

    assertThat(
            Stream.of("benefit", "density", "cooperative-lru", "cache-data", "lru")
                .map(policy -> run(trace, 40, PRICES, grid, policy).cost()))
        .isSorted();
    assertThat(run(trace, 40, PRICES, parted, "benefit").cost())
        .isGreaterThan(run(trace, 40, PRICES, grid, "benefit").cost());
  }
}
