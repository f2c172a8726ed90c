package io.cloudlet.proxy.message;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;

class TunnelStatsTest {
  private final TunnelStats stats = new TunnelStats();

  private void pass(String host, long bytes) {
    TunnelStats.Row row = stats.opened(host);
    row.addReceived(bytes);
    stats.closed(row);
  }

  @Test
  void aFullTableKeepsTheHeavyHostsAndEveryByte() {
    pass("early.example", 5000);
    IntStream.range(0, 1000).forEach(i -> pass(i + ".example", 1));
    pass("late.example", 4000);
    assertThat(stats.hosts())
        .hasSize(TunnelStats.MAX_HOSTS + 1)
        .extracting(TunnelStats.TunnelHost::host)
        .startsWith("early.example", "late.example", TunnelStats.OTHERS);
    assertThat(stats.hosts().stream().mapToLong(TunnelStats.TunnelHost::bytes).sum())
        .isEqualTo(10_000);
  }

  @Test
  void openTunnelsDoNotGrowTheTable() {
    IntStream.range(0, 1000).forEach(i -> stats.opened(i + ".example"));
    assertThat(stats.hosts()).hasSize(TunnelStats.MAX_HOSTS + 1);
    assertThat(stats.open()).isEqualTo(1000);
  }
}
