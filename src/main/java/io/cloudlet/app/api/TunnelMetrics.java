package io.cloudlet.app.api;

import static java.util.Objects.requireNonNull;

import io.cloudlet.proxy.message.TunnelStats;
import io.micrometer.core.instrument.FunctionCounter;
import io.micrometer.core.instrument.MeterRegistry;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.ToDoubleFunction;

/** Keeps counters for each host in the table of tunnels, so that they are as bounded as it is. */
final class TunnelMetrics implements TunnelStats.Watcher {
  private final MeterRegistry registry;
  private final Map<TunnelStats.Row, List<FunctionCounter>> counters = new HashMap<>();

  TunnelMetrics(MeterRegistry registry) {
    this.registry = registry;
  }

  @Override
  public void added(TunnelStats.Row row) {
    String bytesHelp = "Bytes that passed uncached, by host";
    counters.put(
        row,
        List.of(
            counter(
                row,
                "connections",
                "Tunnels and unrouted requests, by host",
                TunnelStats.TunnelHost::connections),
            counter(
                row,
                "bytes",
                bytesHelp,
                TunnelStats.TunnelHost::bytesReceived,
                "direction",
                "received"),
            counter(
                row, "bytes", bytesHelp, TunnelStats.TunnelHost::bytesSent, "direction", "sent")));
  }

  private FunctionCounter counter(
      TunnelStats.Row row,
      String name,
      String help,
      ToDoubleFunction<TunnelStats.TunnelHost> value,
      String... tags) {
    return FunctionCounter.builder(
            "cloudlet.tunnel." + name, row, same -> value.applyAsDouble(same.totals()))
        .description(help)
        .tag("host", row.totals().host())
        .tags(tags)
        .register(registry);
  }

  @Override
  public void removed(TunnelStats.Row row) {
    requireNonNull(counters.remove(row)).forEach(registry::remove);
  }
}
