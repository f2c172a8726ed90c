package io.cloudlet.discovery;

import io.cloudlet.cluster.Member;
import java.util.List;

/**
 * The peers to request an object from, nearest first.
 *
 * @param fresh peers that hold a fresh copy, then those that are fetching one; if there are none,
 *     this node should fetch
 * @param alike how many of the first fresh ones have a finished copy and are about equally near
 * @param stale peers with an expired copy, which the origin might still revalidate; the newest
 *     first
 */
public record PeerCandidates(List<Member> fresh, int alike, List<Member> stale) {
  public static final PeerCandidates NONE = new PeerCandidates(List.of(), 0, List.of());

  /** Equally near holders take turns, so that a large object comes from all of them at once. */
  public Member holderFor(long slice) {
    return fresh.get((int) (slice % Math.max(1, alike)));
  }
}
