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
 * Publishes how full this node is and which objects it had no room for, and keeps the reports of
 * its peers. A node's <i>floor</i> is the value that a new copy must exceed to be worth keeping
 * there. Only one thread may publish.
 */
public final class CapacityReports implements ObjectIndex.Watcher {
  private static final int MAX_REFUSED = 32;
  private static final int MAX_QUIET_ROUNDS = 30;

  private final EventBus events;
  private final Peers peers;
  private final Map<Member, CapacityReport> byNode = new ConcurrentHashMap<>();
  private final Map<String, CapacityReport.RefusedCopy> refusedCopies = new ConcurrentHashMap<>();
  private CapacityReport published = new CapacityReport(0, null, List.of());
  private volatile String publishedView = "";
  private int quietRounds;

  public CapacityReports(EventBus events, Peers peers) {
    this.events = events;
    this.peers = peers;
  }

  // Variants, slices and computed results are not reported, because another node could not request
  // them from the key alone.
  @Override
  public void refused(Copy copy, long length) {
    ObjectKey key = ObjectKey.ofId(copy.key());
    if (copy.role() == Role.PRIMARY
        && length > 0
        && key.variant().isEmpty()
        && !SliceManifest.namesASlice(key.url())
        && !ComputedUrls.namedBy(key.url())
        && refusedCopies.size() < MAX_REFUSED) {
      refusedCopies.put(
          key.url(), new CapacityReport.RefusedCopy(key.url(), copy.size(), copy.pricedUnits()));
    }
  }

  /**
   * Publishes a report if it or the membership has changed, and otherwise only every thirtieth
   * call.
   */
  void publish(long objects, @Nullable Double floor) {
    CapacityReport own = new CapacityReport(objects, floor, List.copyOf(refusedCopies.values()));
    refusedCopies.clear();
    byNode.put(peers.self(), own);
    boolean changed =
        !own.equals(published) || !own.unkept().isEmpty() || !peers.view().equals(publishedView);
    if (!peers.others().isEmpty() && (changed || ++quietRounds >= MAX_QUIET_ROUNDS)) {
      published = own;
      publishedView = peers.view();
      quietRounds = 0;
      events.publish(EventType.CAPACITY_REPORT, own);
    }
  }

  void heard(String node, CapacityReport report) {
    peers
        .named(node)
        .ifPresent(
            member -> {
              // A node that has just joined may have missed this node's report, so it is sent
              // again.
              if (byNode.put(member, report) == null) {
                publishedView = "";
              }
            });
    byNode.keySet().retainAll(peers.members());
  }

  /**
   * The number of copies in the site. A member with no report is taken to hold as many as this
   * node.
   */
  long copiesInSite(long own) {
    return peers.members().stream()
        .map(byNode::get)
        .mapToLong(report -> report == null ? own : report.objects())
        .sum();
  }

  /** The member's floor; infinite if it accepts nothing, is suspect or has not reported. */
  double floorOf(Member member) {
    CapacityReport report = byNode.get(member);
    Double floor = report == null || peers.isSuspect(member) ? null : report.floor();
    return floor == null ? Double.POSITIVE_INFINITY : floor;
  }

  /**
   * The member with the lowest floor, which may be this node. The key spreads the choice among
   * equals.
   */
  Member lowestFloorFor(String key) {
    return lowestFloorAmong(peers.members(), key);
  }

  Member lowestFloorAmong(List<Member> members, String key) {
    return Collections.min(
        members, Comparator.comparingDouble(this::floorOf).thenComparing(Member.rankFor(key)));
  }
}
