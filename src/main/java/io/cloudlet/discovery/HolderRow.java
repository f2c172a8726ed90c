package io.cloudlet.discovery;

import org.infinispan.protostream.annotations.Proto;
import org.infinispan.protostream.annotations.ProtoName;

/**
 * One row of a URL's directory entry: a member's copy, or its lease to fetch the URL.
 *
 * @param expiresAt on the holder's clock; a wrong clock costs a wasted call, never a stale response
 */
@Proto
@ProtoName("Row")
public record HolderRow(long member, boolean lease, String variant, long expiresAt) {
  static HolderRow leaseOf(long member) {
    return new HolderRow(member, true, "", 0);
  }

  /** Whether a request to this member should yield a fresh response. */
  boolean isFreshOrLeased(long now) {
    return lease || expiresAt > now;
  }
}
