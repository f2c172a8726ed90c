package io.cloudlet.vmstate.catalog;

import io.cloudlet.cluster.Member;
import io.cloudlet.cluster.RpcType;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.replication.Backoff;
import io.cloudlet.vmstate.replication.BlockingPeerRpc;
import io.cloudlet.vmstate.replication.PackReplicator;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;
import org.jspecify.annotations.Nullable;

/** Keeps the nodes' lists of states alike, and changes them. Calls block. */
public final class ReplicatedCatalog {
  private static final Duration LIMIT = Duration.ofMinutes(1);
  private static final int STATES_PER_CALL = 1000;
  private static final RpcType<Boolean, Long> DIGEST =
      new RpcType<>("vm-digest", Boolean.class, Long.class, LIMIT);
  private static final RpcType<DiffRequest, CatalogPage> DIFFER =
      new RpcType<>("vm-differ", DiffRequest.class, CatalogPage.class, LIMIT);
  private static final RpcType<StateRecord, Boolean> TELL =
      new RpcType<>("vm-tell", StateRecord.class, Boolean.class, LIMIT);

  @SuppressWarnings("ArrayRecordComponent") // Questions are carried, never compared.
  record DiffRequest(long[] buckets, int first) {}

  record CatalogPage(List<StateRecord> states, int next) {}

  /** Gives a name's next record, or null to leave it. It may throw a {@link Problem}. */
  public interface Change {
    @Nullable StateRecord of(@Nullable StateRecord former);
  }

  private final StateCatalog catalog;
  private final BlockingPeerRpc nodes;
  private final PackReplicator copies;
  private final OwnerLocks locks;

  public ReplicatedCatalog(StateCatalog catalog, BlockingPeerRpc nodes, PackReplicator copies) {
    this.catalog = catalog;
    this.nodes = nodes;
    this.copies = copies;
    locks = new OwnerLocks(nodes);
    nodes.serve(DIGEST, any -> catalog.digest());
    nodes.serve(DIFFER, this::pageFor);
    nodes.serve(TELL, state -> catalog.merge(List.of(state)));
  }

  public StateCatalog here() {
    return catalog;
  }

  private CatalogPage pageFor(DiffRequest question) {
    long[] own = catalog.buckets();
    Map<Integer, List<StateRecord>> byBucket =
        catalog.after("").stream().collect(Collectors.groupingBy(StateCatalog::bucketOf));
    List<StateRecord> states = new ArrayList<>();
    int bucket = question.first();
    for (; bucket < StateCatalog.BUCKETS && states.size() < STATES_PER_CALL; bucket++) {
      if (own[bucket] != question.buckets()[bucket]) {
        states.addAll(byBucket.getOrDefault(bucket, List.of()));
      }
    }
    return new CatalogPage(states, bucket);
  }

  /** Learns what the other nodes know. Returns those of whose list this node now lacks nothing. */
  public Set<Member> catchUp() {
    Map<Member, Long> digests = nodes.ask(nodes.answering(), DIGEST, true);
    digests
        .entrySet()
        .removeIf(
            peer ->
                !peer.getKey().equals(nodes.self())
                    && peer.getValue() != catalog.digest()
                    && !learnFrom(peer.getKey()));
    return digests.keySet();
  }

  /** Whether each of them has this node's list. */
  public boolean isLevelWith(List<Member> members) {
    return Collections.frequency(nodes.ask(members, DIGEST, true).values(), catalog.digest())
        == members.size();
  }

  private boolean learnFrom(Member peer) {
    for (int first = 0; first < StateCatalog.BUCKETS; ) {
      Optional<CatalogPage> page =
          nodes.ask(peer, DIFFER, new DiffRequest(catalog.buckets(), first));
      if (page.isEmpty()) {
        return false;
      }
      catalog.merge(page.get().states());
      first = page.get().next();
    }
    return true;
  }

  /**
   * Changes a record here first, so that whoever catches up with this node knows how its work
   * ended. A deletion needs no other node.
   */
  public void change(StateName name, Change change) {
    locks.holding(
        name.owner(),
        granted -> {
          catchUp();
          StateRecord next = change.of(catalog.get(name));
          if (next == null) {
            return false;
          }
          int needed = next.content() == null ? 1 : copies.wanted();
          if (granted < needed) {
            throw copies.tooFewNodes(granted);
          }
          catalog.write(next);
          Backoff backoff = new Backoff(Duration.ofSeconds(10));
          while (nodes.ask(nodes.answering(), TELL, next).values().stream()
                  .filter(synced -> synced)
                  .count()
              < needed) {
            if (!backoff.allowsAnotherTry()) {
              throw new Problem(
                  503,
                  "The new version is whole, but a node failed before the record had all its copies. Send it again.");
            }
          }
          return true;
        });
  }
}
