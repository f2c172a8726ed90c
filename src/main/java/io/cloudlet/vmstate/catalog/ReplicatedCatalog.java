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

/**
 * Replicates the catalog across the site's nodes, and makes changes to it. Nodes compare digests,
 * and fetch the records of the hash buckets that differ. Any thread that may block can call it.
 */
public final class ReplicatedCatalog {
  private static final Duration RPC_TIMEOUT = Duration.ofMinutes(1);
  private static final int STATES_PER_CALL = 1000;
  private static final RpcType<Boolean, Long> DIGEST =
      new RpcType<>("vm-digest", Boolean.class, Long.class, RPC_TIMEOUT);
  private static final RpcType<DiffRequest, CatalogPage> DIFF =
      new RpcType<>("vm-differ", DiffRequest.class, CatalogPage.class, RPC_TIMEOUT);
  private static final RpcType<StateRecord, Boolean> REPLICATE =
      new RpcType<>("vm-tell", StateRecord.class, Boolean.class, RPC_TIMEOUT);

  @SuppressWarnings("ArrayRecordComponent") // Requests are never compared.
  record DiffRequest(long[] buckets, int first) {}

  record CatalogPage(List<StateRecord> states, int next) {}

  /**
   * Computes the next record of a name, or returns null for no change. It runs under the owner's
   * lock, and may throw a {@link Problem}.
   */
  public interface Change {
    @Nullable StateRecord of(@Nullable StateRecord former);
  }

  private final StateCatalog catalog;
  private final BlockingPeerRpc nodes;
  private final PackReplicator replicator;
  private final OwnerLocks locks;

  public ReplicatedCatalog(StateCatalog catalog, BlockingPeerRpc nodes, PackReplicator replicator) {
    this.catalog = catalog;
    this.nodes = nodes;
    this.replicator = replicator;
    locks = new OwnerLocks(nodes);
    nodes.serve(DIGEST, any -> catalog.digest());
    nodes.serve(DIFF, this::pageFor);
    nodes.serve(REPLICATE, state -> catalog.merge(List.of(state)));
  }

  /** Returns this node's copy of the catalog. */
  public StateCatalog local() {
    return catalog;
  }

  private CatalogPage pageFor(DiffRequest request) {
    long[] own = catalog.buckets();
    Map<Integer, List<StateRecord>> byBucket =
        catalog.after("").stream().collect(Collectors.groupingBy(StateCatalog::bucketOf));
    List<StateRecord> states = new ArrayList<>();
    int bucket = request.first();
    for (; bucket < StateCatalog.BUCKETS && states.size() < STATES_PER_CALL; bucket++) {
      if (own[bucket] != request.buckets()[bucket]) {
        states.addAll(byBucket.getOrDefault(bucket, List.of()));
      }
    }
    return new CatalogPage(states, bucket);
  }

  /**
   * Merges the records of the nodes that answer. Returns the nodes, including this one, that this
   * node has caught up with.
   */
  public Set<Member> catchUp() {
    Map<Member, Long> digests = nodes.call(nodes.answering(), DIGEST, true);
    digests
        .entrySet()
        .removeIf(
            peer ->
                !peer.getKey().equals(nodes.self())
                    && peer.getValue() != catalog.digest()
                    && !learnFrom(peer.getKey()));
    return digests.keySet();
  }

  /** Returns whether each of the members answers and has the same catalog as this node. */
  public boolean isInSyncWith(List<Member> members) {
    return Collections.frequency(nodes.call(members, DIGEST, true).values(), catalog.digest())
        == members.size();
  }

  private boolean learnFrom(Member peer) {
    for (int first = 0; first < StateCatalog.BUCKETS; ) {
      Optional<CatalogPage> page =
          nodes.call(peer, DIFF, new DiffRequest(catalog.buckets(), first));
      if (page.isEmpty()) {
        return false;
      }
      catalog.merge(page.get().states());
      first = page.get().next();
    }
    return true;
  }

  /**
   * Changes a record, and returns once it is synced on as many nodes as a pack needs copies. A
   * deletion needs only one node. A 503 after the local write does not undo that write.
   *
   * <p>The record is written on this node first, so that a peer that catches up with this node
   * learns how the upload ended before it drops the upload's pack lease.
   */
  public void change(StateName name, Change change) {
    locks.withLock(
        name.owner(),
        granted -> {
          catchUp();
          StateRecord next = change.of(catalog.get(name));
          if (next == null) {
            return false;
          }
          int needed = next.content() == null ? 1 : replicator.wantedCopies();
          if (granted < needed) {
            throw replicator.tooFewNodes(granted);
          }
          catalog.write(next);
          Backoff backoff = new Backoff(Duration.ofSeconds(10));
          while (nodes.call(nodes.answering(), REPLICATE, next).values().stream()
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
