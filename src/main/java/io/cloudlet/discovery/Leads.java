package io.cloudlet.discovery;

import io.cloudlet.cluster.Member;
import java.util.List;

/**
 * Whom to ask for an object, nearest first.
 *
 * @param fresh peers that hold a fresh copy or are fetching one; if none, this node should fetch
 * @param stale peers whose copy the origin might still confirm
 */
public record Leads(List<Member> fresh, List<Member> stale) {
  public static final Leads NONE = new Leads(List.of(), List.of());
}
