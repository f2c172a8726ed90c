package io.cloudlet.dissemination;

import io.cloudlet.cluster.Member;
import io.cloudlet.discovery.Peers;
import io.cloudlet.events.EventBus;
import io.cloudlet.events.EventType;
import io.cloudlet.events.Standing;
import io.cloudlet.freshness.Outline;
import io.cloudlet.freshness.Results;
import io.cloudlet.replacement.Copy;
import io.cloudlet.replacement.Role;
import io.cloudlet.store.Index;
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
public final class Standings implements Index.Watcher {
  private static final int MOST_UNKEPT = 32;
  private static final int MOST_QUIET_ROUNDS = 30;

  private final EventBus events;
  private final Peers peers;
  private final Map<Member, Standing> byNode = new ConcurrentHashMap<>();
  private final Map<String, Standing.Unkept> unkept = new ConcurrentHashMap<>();
  private Standing published = new Standing(0, null, List.of());
  private volatile String publishedTo = "";
  private int quietRounds;

  public Standings(EventBus events, Peers peers) {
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
        && !Outline.namesASlice(key.url())
        && !Results.namedBy(key.url())
        && unkept.size() < MOST_UNKEPT) {
      unkept.put(key.url(), new Standing.Unkept(key.url(), copy.size(), copy.pricedUnits()));
    }
  }

  /** An idle site is almost silent. */
  void publish(long objects, @Nullable Double floor) {
    Standing own = new Standing(objects, floor, List.copyOf(unkept.values()));
    unkept.clear();
    byNode.put(peers.self(), own);
    boolean news =
        !own.equals(published) || !own.unkept().isEmpty() || !peers.view().equals(publishedTo);
    if (!peers.others().isEmpty() && (news || ++quietRounds >= MOST_QUIET_ROUNDS)) {
      published = own;
      publishedTo = peers.view();
      quietRounds = 0;
      events.publish(EventType.STANDING, own);
    }
  }

  void heard(String node, Standing standing) {
    peers
        .named(node)
        .ifPresent(
            member -> {
              // A node that has just joined may not have been listening yet.
              if (byNode.put(member, standing) == null) {
                publishedTo = "";
              }
            });
    byNode.keySet().retainAll(peers.members());
  }

  /** A member that has not spoken is taken to hold as many as this node. */
  long copiesInSite(long own) {
    return peers.members().stream()
        .map(byNode::get)
        .mapToLong(standing -> standing == null ? own : standing.objects())
        .sum();
  }

  /** Infinite for a member that takes nothing. */
  double floorOf(Member member) {
    Standing standing = byNode.get(member);
    Double floor = standing == null || peers.isSuspect(member) ? null : standing.floor();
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
