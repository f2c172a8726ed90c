package io.cloudlet.vmstate.maintenance;

import io.cloudlet.cluster.Member;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.packstore.PackLease;
import io.cloudlet.vmstate.packstore.PackStore;
import io.cloudlet.vmstate.replication.ActiveWork;
import io.cloudlet.vmstate.replication.Backoff;
import io.cloudlet.vmstate.replication.PackReplicator;
import io.cloudlet.vmstate.upload.VmContext;
import java.time.Duration;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** Copies the VM states off a node that is leaving the site for good. */
public final class PackEvacuation {
  private static final Duration CATALOG_SYNC_TIMEOUT = Duration.ofMinutes(1);
  private static final int MAX_PASSES = 5;

  private PackEvacuation() {}

  /**
   * Returns once the remaining nodes have the catalog and the wanted number of copies of each pack,
   * or one copy each if they are too few for that. It blocks, and fails with a {@link Problem}.
   */
  public static void run(VmContext context, PackStore packStore, List<Member> remaining) {
    context.packStores().close();
    Set<Sha256> unreadable = new HashSet<>();
    // The lease protects the new copies until their nodes know whether a state uses them.
    try (ActiveWork.Work work = context.activity().begin()) {
      for (Backoff backoff = new Backoff(CATALOG_SYNC_TIMEOUT);
          !context.catalog().isInSyncWith(remaining); ) {
        if (!backoff.allowsAnotherTry()) {
          throw new Problem(503, "The other nodes have not taken over the list of VM states.");
        }
      }
      for (int pass = 0; pass < MAX_PASSES; pass++) {
        unreadable.clear();
        if (copyWhatIsLacking(context, packStore, remaining, work.hold(), unreadable) == 0) {
          return;
        }
      }
    }
    if (!unreadable.isEmpty()) {
      throw new Problem(
          503,
          "Of this node's VM packs, %d are damaged and have no sound copy on a node that answers, such as %s. Bring back a node that has them, or push again or remove the states that `status` names."
              .formatted(unreadable.size(), unreadable.iterator().next()));
    }
    throw new Problem(
        507, "The other nodes lack the room for this node's VM states (--disk), or do not answer.");
  }

  // Returns how many packs lacked a copy, and adds those that no node could read to the set.
  private static int copyWhatIsLacking(
      VmContext context,
      PackStore packStore,
      List<Member> remaining,
      PackLease lease,
      Set<Sha256> unreadable) {
    List<Sha256> packs = List.copyOf(packStore.ids());
    int wanted = Math.min(remaining.size(), context.copies().wantedCopies());
    int lacking = 0;
    for (int at = 0; at < packs.size(); at += PackReplicator.BATCH) {
      Map<Sha256, List<Member>> holders =
          context
              .packStores()
              .holders(
                  remaining,
                  lease,
                  packs.subList(at, Math.min(packs.size(), at + PackReplicator.BATCH)));
      holders.values().removeIf(members -> members.size() >= wanted);
      holders.forEach(
          (id, members) ->
              packStore
                  .get(id)
                  .or(() -> context.packStores().packFromPeer(id))
                  .ifPresentOrElse(
                      pack -> context.copies().topUp(lease, pack, members),
                      () -> unreadable.add(id)));
      lacking += holders.size();
    }
    return lacking;
  }
}
