package io.cloudlet.dissemination;

import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.events.CapacityReport;
import io.cloudlet.cluster.events.EventBus;
import io.cloudlet.cluster.events.EventType;
import io.cloudlet.core.http.ComputedUrls;
import io.cloudlet.core.http.SliceManifest;
import io.cloudlet.discovery.Peers;
import io.cloudlet.replacement.Copy;
import io.cloudlet.replacement.Role;
import io.cloudlet.store.ObjectIndex;
import io.cloudlet.store.ObjectKey;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * Tells the site how full this node is and what it had no room for, and keeps what the others tell.
 */
public final class CapacityReports implements ObjectIndex.Watcher {
  private static final int MAX_UNKEPT = 32;
  private static final int MAX_QUIET_ROUNDS = 30;

  private final EventBus events;
  private final Peers peers;
  private final Map<Member, CapacityReport> byNode = new ConcurrentHashMap<>();
  private final Map<String, CapacityReport.RefusedCopy> unkept = new ConcurrentHashMap<>();
  private CapacityReport published = new CapacityReport(0, null, List.of());
  private volatile String publishedTo = "";
  private int quietRounds;

  public CapacityReports(EventBus events, Peers peers) {
    this.events = events;
    this.peers = peers;
  }

  // Only a client knows the fields that select a variant, and only an outline how to ask for a
  // slice.
  @Override
  public void refused(Copy copy, long length) {
    ObjectKey key = ObjectKey.ofId(copy.key());
    if (copy.role() == Role.PRIMARY
        && length > 0
        && key.variant().isEmpty()
        && !SliceManifest.namesASlice(key.url())
        && !ComputedUrls.namedBy(key.url())
        && unkept.size() < MAX_UNKEPT) {
      unkept.put(
          key.url(), new CapacityReport.RefusedCopy(key.url(), copy.size(), copy.pricedUnits()));
    }
  }

  /** An idle site is almost silent. */
  void publish(long objects, @Nullable Double floor) {
    CapacityReport own = new CapacityReport(objects, floor, List.copyOf(unkept.values()));
    unkept.clear();
    byNode.put(peers.self(), own);
    boolean news =
        !own.equals(published) || !own.unkept().isEmpty() || !peers.view().equals(publishedTo);
    if (!peers.others().isEmpty() && (news || ++quietRounds >= MAX_QUIET_ROUNDS)) {
      published = own;
      publishedTo = peers.view();
      quietRounds = 0;
      events.publish(EventType.STANDING, own);
    }
  }

  void heard(String node, CapacityReport report) {
    peers
        .named(node)
        .ifPresent(
            member -> {
              // A node that has just joined may not have been listening yet.
              if (byNode.put(member, report) == null) {
                publishedTo = "";
              }
            });
    byNode.keySet().retainAll(peers.members());
  }

  /** A member that has not spoken is taken to hold as many as this node. */
  long copiesInSite(long own) {
    return peers.members().stream()
        .map(byNode::get)
        .mapToLong(report -> report == null ? own : report.objects())
        .sum();
  }

  /** Infinite for a member that takes nothing. */
  double floorOf(Member member) {
    CapacityReport report = byNode.get(member);
    Double floor = report == null || peers.isSuspect(member) ? null : report.floor();
    return floor == null ? Double.POSITIVE_INFINITY : floor;
  }

  /**
   * The member with the lowest floor, which may be this node. The key spreads the choice among
   * equals.
   */
  Member poorestFor(String key) {
    return poorestAmong(peers.members(), key);
  }

  Member poorestAmong(List<Member> members, String key) {
    return Collections.min(
        members, Comparator.comparingDouble(this::floorOf).thenComparing(Member.rankFor(key)));
  }
}
