package io.cloudlet.simulation;

import io.cloudlet.replacement.Admission;
import io.cloudlet.replacement.ReplacementPolicy;
import io.cloudlet.replacement.Role;
import io.cloudlet.replacement.SiteView;
import java.util.Arrays;
import java.util.List;
import java.util.function.Function;
import java.util.stream.IntStream;

/**
 * A site as the product runs it: local, else a peer, else the origin, with a policy on each node.
 */
final class CooperativeSite implements Site {
  private static final int[] NO_ONE = {};

  private final SiteKnowledge knowledge;
  private final List<ReplacementPolicy> policies;
  // Oldest first, so the first has the primary copy.
  private final int[][] holders;

  private long copies;
  private long peerHits;

  /** The first nodes are the selfish ones, and run that policy. */
  CooperativeSite(
      Scenario scenario,
      Function<SiteView, ReplacementPolicy> policy,
      Function<SiteView, ReplacementPolicy> selfish) {
    knowledge = new SiteKnowledge(scenario);
    policies =
        IntStream.range(0, scenario.nodes())
            .mapToObj(
                node ->
                    (node < scenario.selfish() ? selfish : policy)
                        .apply(knowledge.viewOf(node, scenario.capacity())))
            .toList();
    holders = new int[scenario.trace().objectCount()][];
    Arrays.fill(holders, NO_ONE);
  }

  @Override
  public int serve(int node, int object) {
    knowledge.requested(node, object, copies);
    String key = knowledge.keyOf(object);
    int[] having = holders[object];
    // All peers are equally near, so they take turns.
    int server =
        placeOf(node, having) >= 0
            ? node
            : having.length == 0 ? ORIGIN : having[(int) (peerHits++ % having.length)];
    for (int holder : having) {
      if (holder == server) {
        policies.get(holder).requested(key);
      } else {
        policies.get(holder).overheard(key);
      }
    }
    if (server != node) {
      offer(node, object, server == ORIGIN ? Role.PRIMARY : Role.SECONDARY);
    }
    return server;
  }

  private void offer(int node, int object, Role role) {
    Admission admission = policies.get(node).admit(knowledge.copyOf(object, role));
    for (String victim : admission.victims()) {
      evict(node, SiteKnowledge.objectOf(victim));
    }
    if (admission.admitted()) {
      int[] having = Arrays.copyOf(holders[object], holders[object].length + 1);
      having[having.length - 1] = node;
      holders[object] = having;
      copies++;
    }
  }

  private void evict(int node, int object) {
    int[] having = holders[object];
    int place = placeOf(node, having);
    if (place < 0) {
      return;
    }
    int[] rest = Arrays.copyOf(having, having.length - 1);
    System.arraycopy(having, place + 1, rest, place, rest.length - place);
    holders[object] = rest;
    copies--;
    if (place == 0 && rest.length > 0) {
      policies.get(rest[0]).roleChanged(knowledge.keyOf(object), Role.PRIMARY);
    }
  }

  private static int placeOf(int node, int[] having) {
    for (int place = 0; place < having.length; place++) {
      if (having[place] == node) {
        return place;
      }
    }
    return -1;
  }
}
