package io.cloudlet.vmstate.maintenance;

import static java.util.Objects.requireNonNull;

import io.cloudlet.cluster.Member;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.packstore.CachedPacks;
import io.cloudlet.vmstate.packstore.PackLease;
import io.cloudlet.vmstate.packstore.PackStore;
import io.cloudlet.vmstate.replication.ActiveWork;
import io.cloudlet.vmstate.upload.VmContext;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.BooleanSupplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Deletes the packs that no state uses.
 *
 * <p>An upload holds each pack that it stores or shares, on that pack's node. A hold is dropped
 * only when its node says that the work is over, and this node has then caught up with that node's
 * list of states. So a pack passes from a hold to a state with no moment between.
 *
 * <p>A hold's file can be lost, and a restored list can be old. So the packs that no known state
 * uses at a start stay until this node has caught up with a peer.
 */
final class PackCollector {
  private static final Duration MAX_HOLD_OF_AN_ABSENT_NODE = Duration.ofDays(1);

  private final VmContext context;
  private final PackStore packStore;
  private final CachedPacks cachedPacks;
  private final BooleanSupplier isAlone;
  private Set<Sha256> reading = Set.of();
  private Set<Sha256> sweptFor = Set.of();
  private boolean owed = true;
  private boolean mayHaveMissedWrites = true;
  private @Nullable Set<Sha256> unusedAtStart;

  /** {@code isAlone} says whether the node has never had a peer. */
  PackCollector(
      VmContext context, PackStore packStore, CachedPacks cachedPacks, BooleanSupplier isAlone) {
    this.isAlone = isAlone;
    this.context = context;
    this.packStore = packStore;
    this.cachedPacks = cachedPacks;
  }

  /** Whether a hold or a reader keeps packs that may soon be free. */
  boolean isWaiting() {
    return !reading.isEmpty() || !packStore.holds().list().isEmpty();
  }

  /** Hears from the other nodes, and returns whether there may be something to sweep. */
  boolean listen() {
    Set<PackLease> holds = packStore.holds().list();
    Map<Member, ActiveWork.WorkReport> reports = context.activity().reports();
    Set<Member> caughtUpWith = context.catalog().catchUp();
    boolean saved = context.catalog().here().merge(List.of());
    if (mayHaveMissedWrites
        && (isAlone.getAsBoolean()
            || caughtUpWith.stream().anyMatch(member -> !member.equals(context.nodes().self())))) {
      mayHaveMissedWrites = false;
      owed = true;
    }
    for (PackLease hold : holds) {
      if (saved
          && reports.values().stream().noneMatch(report -> report.work().contains(hold.id()))
          && (caughtUpWith.stream()
                  .anyMatch(
                      member -> member.name().equals(hold.node()) && reports.containsKey(member))
              || packStore.holds().ageOf(hold).compareTo(MAX_HOLD_OF_AN_ABSENT_NODE) > 0)) {
        packStore.holds().drop(hold);
        owed = true;
      }
    }
    return owed || !reading.isEmpty() || !roots().equals(sweptFor);
  }

  private Set<Sha256> roots() {
    return context
        .catalog()
        .here()
        .live()
        .map(state -> requireNonNull(state.content()).manifest())
        .collect(Collectors.toSet());
  }

  /** Returns what the states use of this node's packs. Throws if a manifest cannot be read. */
  PackUsage sweep() {
    owed = true;
    Set<Sha256> roots = roots();
    // Asked after the list is read: whoever began to read an older version has said so by now.
    reading =
        context.activity().reports().values().stream()
            .flatMap(report -> report.reading().stream())
            .filter(root -> !roots.contains(root))
            .collect(Collectors.toSet());
    PackUsage usage =
        new PackUsage(
            Stream.concat(packStore.ids().stream(), cachedPacks.ofPeers().stream()).toList());
    if (!usage.unused().isEmpty()) {
      roots.forEach(root -> usage.add(new Manifest(root, context.packs().quietly())));
      PackUsage ofReaders = new PackUsage(usage.unused());
      reading.forEach(root -> ofReaders.add(new Manifest(root, context.packs().quietly())));
      removeUnlessInDoubt(ofReaders.unused());
    } else {
      removeUnlessInDoubt(Set.of());
    }
    sweptFor = roots;
    owed = false;
    return usage;
  }

  private void removeUnlessInDoubt(Set<Sha256> unused) {
    if (unusedAtStart == null) {
      unusedAtStart = Set.copyOf(unused);
    }
    Set<Sha256> kept = mayHaveMissedWrites ? unusedAtStart : Set.of();
    unusedAtStart = kept;
    for (Sha256 pack : unused) {
      if (!kept.contains(pack)) {
        packStore.remove(pack);
        cachedPacks.remove(CachedPacks.OF_A_PEER + pack);
      }
    }
  }
}
