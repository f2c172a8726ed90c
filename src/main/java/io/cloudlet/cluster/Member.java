package io.cloudlet.cluster;

import java.util.Comparator;
import org.infinispan.remoting.transport.Address;

/**
 * One node of the site.
 *
 * @param id new at each start, so that the leases and directory rows of an earlier run are void
 */
public record Member(long id, String name, String host, int peerPort) {
  /**
   * The text that is put in the node's cluster address, so that a view alone tells how to reach
   * each member.
   */
  static String describe(String name, String host, int peerPort) {
    return name + " " + host + " " + peerPort;
  }

  /**
   * Orders members by rendezvous hashing. The order is the same on every node, and changes little
   * when a member joins or leaves.
   */
  public static Comparator<Member> rankFor(String key) {
    return Comparator.<Member>comparingLong(
            member -> mixed(mixed(member.name().hashCode()) + key.hashCode()))
        .thenComparingLong(Member::id);
  }

  private static long mixed(long value) {
    long spread = (value ^ (value >>> 31)) * 0x9E3779B97F4A7C15L;
    return (spread ^ (spread >>> 29)) * 0xD6E8FEB86659FD93L;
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
