package io.cloudlet.cluster.events;

import java.util.List;
import java.util.stream.Stream;

/** The parts of a node that exist only with {@code --kafka}. */
public record BrokerLink(BrokerMonitor monitor, SiteEventRouter router, BrokerTraffic traffic) {
  public List<String> warnings() {
    return Stream.concat(monitor.warnings().stream(), router.warnings().stream()).toList();
  }
}
