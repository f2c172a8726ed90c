package io.cloudlet.vmstate.upkeep;

import io.cloudlet.cluster.Member;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.vmstate.chunk.Hash;
import io.cloudlet.vmstate.shelf.Hold;
import io.cloudlet.vmstate.shelf.Shelf;
import io.cloudlet.vmstate.site.Activity;
import io.cloudlet.vmstate.site.Copies;
import io.cloudlet.vmstate.site.Patience;
import io.cloudlet.vmstate.write.Depot;
import java.time.Duration;
import java.util.List;
import java.util.Map;

/** Moves the VM states off a node that leaves for good. */
public final class Evacuation {
  private static final Duration TIME_TO_LEVEL = Duration.ofMinutes(1);
  private static final int MOST_PASSES = 5;

  private Evacuation() {}

  /**
   * Returns once the heirs have the list, and as many copies of each pack as they can. Blocks, and
   * fails with a {@link Problem}.
   */
  public static void run(Depot depot, Shelf shelf, List<Member> heirs) {
    depot.shelves().close();
    // A hold is dropped only once its pack is known to be in use or not.
    try (Activity.Work work = depot.activity().begin()) {
      for (Patience patience = new Patience(TIME_TO_LEVEL);
          !depot.register().isLevelWith(heirs); ) {
        if (!patience.allowsAnotherTry()) {
          throw new Problem(503, "The other nodes have not taken over the list of VM states.");
        }
      }
      for (int pass = 0; pass < MOST_PASSES; pass++) {
        if (copyWhatIsLacking(depot, shelf, heirs, work.hold()) == 0) {
          return;
        }
      }
    }
    throw new Problem(
        507, "The other nodes lack the room for this node's VM states (--disk), or do not answer.");
  }

  private static int copyWhatIsLacking(Depot depot, Shelf shelf, List<Member> heirs, Hold hold) {
    List<Hash> packs = List.copyOf(shelf.ids());
    int wanted = Math.min(heirs.size(), depot.copies().wanted());
    int lacking = 0;
    for (int at = 0; at < packs.size(); at += Copies.BATCH) {
      Map<Hash, List<Member>> holders =
          depot
              .shelves()
              .holders(heirs, hold, packs.subList(at, Math.min(packs.size(), at + Copies.BATCH)));
      holders.values().removeIf(members -> members.size() >= wanted);
      holders.forEach(
          (id, members) ->
              shelf.get(id).ifPresent(pack -> depot.copies().topUp(hold, pack, members)));
      lacking += holders.size();
    }
    return lacking;
  }
}
