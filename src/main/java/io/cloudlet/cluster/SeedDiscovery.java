package io.cloudlet.cluster;

import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.UnknownHostException;
import java.util.Arrays;
import java.util.List;
import java.util.stream.Stream;
import org.jgroups.Address;
import org.jgroups.conf.ClassConfigurator;
import org.jgroups.protocols.TCPPING;
import org.jgroups.util.Responses;

/** Looks for members at the seeds. Their names are resolved on every search, since pods move. */
public final class SeedDiscovery extends TCPPING {
  private final List<InetSocketAddress> seeds;

  SeedDiscovery(List<InetSocketAddress> seeds) {
    this.seeds = seeds;
    id = ClassConfigurator.getProtocolId(TCPPING.class);
    initial_hosts_set_programmatically = true;
    port_range = 0;
    // Nodes are often started together, so a seed may open its port only during the search.
    num_discovery_runs = 6;
    // One seed that hangs in its handshake must not hide the others.
    async_discovery = true;
    async_discovery_use_separate_thread_per_request = true;
    // So that naming any one member is enough to find the coordinator.
    return_entire_cache = true;
  }

  @Override
  public void findMembers(List<Address> members, boolean initialDiscovery, Responses responses) {
    setInitialHosts(seeds.stream().flatMap(SeedDiscovery::resolve).toList());
    super.findMembers(members, initialDiscovery, responses);
  }

  private static Stream<InetSocketAddress> resolve(InetSocketAddress seed) {
    try {
      return Arrays.stream(InetAddress.getAllByName(seed.getHostString()))
          .map(address -> new InetSocketAddress(address, seed.getPort()));
    } catch (UnknownHostException notYet) {
      return Stream.empty();
    }
  }
}
