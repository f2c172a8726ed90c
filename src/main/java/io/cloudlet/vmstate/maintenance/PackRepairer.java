package io.cloudlet.vmstate.maintenance;

import io.cloudlet.cluster.Member;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.packstore.PackLease;
import io.cloudlet.vmstate.packstore.PackStore;
import io.cloudlet.vmstate.replication.ActiveWork;
import io.cloudlet.vmstate.replication.PackReplicator;
import io.cloudlet.vmstate.upload.VmContext;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.stream.Stream;

/**
 * Brings each of this node's packs to the wanted number of copies. The best ranked holder adds a
 * missing copy. A surplus holder deletes its copy only after enough better ranked nodes have synced
 * and leased theirs. Only the maintenance thread may call it, except for {@link #lacking}.
 */
final class PackRepairer {
  private static final Duration MAX_WORK_PER_CALL = Duration.ofSeconds(2);

  private final VmContext context;
  private final PackStore packStore;
  private final Deque<Sha256> unchecked = new ArrayDeque<>();
  private int lackingSoFar;
  private volatile int lacking;

  PackRepairer(VmContext context, PackStore packStore) {
    this.context = context;
    this.packStore = packStore;
  }

  void startPass() {
    unchecked.addAll(packStore.ids());
    lackingSoFar = 0;
    lacking = unchecked.isEmpty() ? 0 : lacking;
  }

  boolean isInPass() {
    return !unchecked.isEmpty();
  }

  /** This node's packs that had too few copies in the last pass. */
  int lacking() {
    return lacking;
  }

  /** Continues the pass for about two seconds, and leaves the rest for the next call. */
  void work() {
    long start = System.nanoTime();
    try (ActiveWork.Work work = context.activity().begin()) {
      while (isInPass() && System.nanoTime() - start < MAX_WORK_PER_CALL.toNanos()) {
        check(
            work.hold(),
            Stream.generate(unchecked::remove)
                .limit(Math.min(PackReplicator.BATCH / 4, unchecked.size()))
                .toList());
      }
    }
    lacking = isInPass() ? Math.max(lacking, lackingSoFar) : lackingSoFar;
  }

  private void check(PackLease lease, List<Sha256> batch) {
    Member self = context.nodes().self();
    List<Member> members = context.nodes().answering();
    int wanted = context.copies().wantedCopies();
    List<Sha256> surplus = new ArrayList<>();
    context
        .packStores()
        .holders(members, null, batch)
        .forEach(
            (id, holders) -> {
              int rank = holders.indexOf(self);
              if (rank >= wanted) {
                surplus.add(id);
              } else if (rank >= 0
                  && holders.size() < wanted
                  && !(rank == 0
                      && members.size() > holders.size()
                      && packStore
                          .get(id)
                          .filter(pack -> context.copies().topUp(lease, pack, holders))
                          .isPresent())) {
                lackingSoFar++;
              }
            });
    if (!surplus.isEmpty() && context.catalog().local().fault().isEmpty()) {
      context
          .packStores()
          .holders(members.subList(1, members.size()), lease, surplus)
          .forEach(
              (id, others) -> {
                if (others.size() >= wanted
                    && Member.rankFor(id.toString()).compare(others.get(wanted - 1), self) < 0) {
                  packStore.remove(id);
                }
              });
    }
  }

  /** Replaces damaged files with a peer's. */
  void replaceDamaged() {
    for (Sha256 id : packStore.damaged()) {
      context.packStores().packFromPeer(id).ifPresent(pack -> packStore.put(null, pack));
    }
  }
}
