package io.cloudlet.core.cost;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import io.cloudlet.simulation.Trace;
import io.cloudlet.simulation.ZipfWorkload;
import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class DemandTest {
  @Test
  void ratesHalveAfterAHalfLifeOfTheSitesRequests() {
    DemandTable table = new DemandTable(64, 2);
    table.setCopiesInSite(25);
    table.recordLocal(1, "a");
    table.recordOverheard("b", (int) table.halfLife());
    assertThat(table.localRate(1, "a")).isCloseTo(0.5, within(1e-9));
    assertThat(table.localRate(0, "a") + table.localRate(1, "b")).isZero();
    assertThat(table.siteRates())
        .containsExactly(new double[] {table.halfLife(), 0.5}, within(1e-9));
  }

  @ParameterizedTest
  @CsvSource({"0, 100, 32, 256", "5000, 100, 1, 16", "0, 2000, 32, 256", "100000, 2000, 1, 16"})
  void theHalfLifeIsLongForSteadyDemandAndShortForShifting(
      int shiftEvery, int copies, int least, int most) {
    Trace trace = new ZipfWorkload(400 * copies, 10 * copies, 0.8, 0, 0, 0, 1).traceFor(1);
    DemandTable table = new DemandTable(1 << 17, 1);
    table.setCopiesInSite(copies);
    for (int request = 0; request < trace.length(); request++) {
      table.recordLocal(
          0, trace.objectAt(request) + " " + (shiftEvery == 0 ? 0 : request / shiftEvery));
    }
    assertThat(table.halfLife() / copies).isBetween((double) least, (double) most);
  }

  @Test
  void aScanDoesNotPushOutAPopularObject() {
    DemandTable table = new DemandTable(64, 1);
    table.setCopiesInSite(1_000_000_000);
    table.recordOverheard("popular", 50);
    IntStream.range(0, 10_000).forEach(i -> table.recordLocal(0, "once " + i));
    assertThat(table.siteRate("popular")).isCloseTo(50, within(0.01));
    assertThat(table.siteRates()).hasSize(64);
  }

  @Test
  void hugeCountsLeaveTheRatesFinite() {
    DemandTable table = new DemandTable(64, 1);
    IntStream.range(0, 1000).forEach(i -> table.recordOverheard("flood", Integer.MAX_VALUE));
    table.recordLocal(0, "a");
    assertThat(table.localRate(0, "a")).isCloseTo(1, within(1e-9));
  }

  @Test
  void aFullDigestStillCountsTheKeysThatItHas() {
    RecentRequests recent = new RecentRequests(20);
    List.of("a", "b", "c", "a").forEach(recent::record);
    assertThat(recent.take()).isEqualTo(Map.of("a", 2, "b", 1));
    assertThat(recent.take()).isEmpty();
  }
}
