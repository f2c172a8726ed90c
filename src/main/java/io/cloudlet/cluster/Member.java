package io.cloudlet.cluster;

import org.infinispan.remoting.transport.Address;

/**
 * One node of the site.
 *
 * @param id new at each start, so that what a former life of the node claimed is void
 */
public record Member(long id, String name, String host, int peerPort) {
  /** Rides in the node's cluster address, so a view alone tells where each member is. */
  static String describe(String name, String host, int peerPort) {
    return name + " " + host + " " + peerPort;
  }

  static Member of(Address address) {
    String[] parts = address.getMachineId().split(" ", -1);
    return new Member(
        address.getMostSignificantBits() ^ address.getLeastSignificantBits(),
        parts[0],
        parts[1],
        Integer.parseInt(parts[2]));
  }
}
