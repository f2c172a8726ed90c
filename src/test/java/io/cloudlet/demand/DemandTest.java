package io.cloudlet.demand;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.within;

import java.util.List;
import java.util.Map;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class DemandTest {
  @Test
  void ratesHalveAfterAHalfLifeOfTheSitesRequests() {
    DemandTable table = new DemandTable(64, 100);
    table.recordLocal("a");
    table.recordOverheard("b", 100);
    assertThat(table.localRate("a")).isCloseTo(0.5, within(1e-9));
    assertThat(table.localRate("b")).isZero();
    assertThat(table.siteRates()).containsExactly(new double[] {100, 0.5}, within(1e-9));
  }

  @Test
  void aScanDoesNotPushOutAPopularObject() {
    DemandTable table = new DemandTable(64, 1e9);
    table.recordOverheard("popular", 50);
    IntStream.range(0, 10_000).forEach(i -> table.recordLocal("once " + i));
    assertThat(table.siteRate("popular")).isCloseTo(50, within(0.01));
    assertThat(table.siteRates()).hasSize(64);
  }

  @Test
  void hugeCountsLeaveTheRatesFinite() {
    DemandTable table = new DemandTable(64, 10);
    IntStream.range(0, 1000).forEach(i -> table.recordOverheard("flood", Integer.MAX_VALUE));
    table.recordLocal("a");
    assertThat(table.localRate("a")).isCloseTo(1, within(1e-9));
  }

  @Test
  void aFullDigestStillCountsTheKeysThatItHas() {
    RecentRequests recent = new RecentRequests(20);
    List.of("a", "b", "c", "a").forEach(recent::record);
    assertThat(recent.take()).isEqualTo(Map.of("a", 2, "b", 1));
    assertThat(recent.take()).isEmpty();
  }
}
