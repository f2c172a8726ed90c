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
 * Deletes this node's packs that no state uses, and drops the pack leases of finished work. Only
 * the maintenance thread may call it. The package's design note explains why this is safe.
 *
 * <p>A lease's file can be lost, and a restored catalog can be old. The packs that no known state
 * uses at a start therefore stay until this node has caught up with a peer.
 */
final class PackCollector {
  private static final Duration MAX_LEASE_AGE_OF_ABSENT_NODE = Duration.ofDays(1);

  private final VmContext context;
  private final PackStore packStore;
  private final CachedPacks cachedPacks;
  private final BooleanSupplier isAlone;
  private Set<Sha256> oldRootsBeingRead = Set.of();
  private Set<Sha256> lastCollectedRoots = Set.of();
  private boolean collectionDue = true;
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

  /** Returns whether a lease or a reader keeps packs that may soon be free. */
  boolean isWaiting() {
    return !oldRootsBeingRead.isEmpty() || !packStore.leases().list().isEmpty();
  }

  /**
   * Catches up with the other nodes and drops the leases of finished work. Returns whether there
   * may be something to collect.
   */
  boolean catchUpAndDropLeases() {
    Set<PackLease> leases = packStore.leases().list();
    Map<Member, ActiveWork.WorkReport> reports = context.activity().reports();
    Set<Member> caughtUpWith = context.catalog().catchUp();
    boolean saved = context.catalog().local().merge(List.of());
    if (mayHaveMissedWrites
        && (isAlone.getAsBoolean()
            || caughtUpWith.stream().anyMatch(member -> !member.equals(context.nodes().self())))) {
      mayHaveMissedWrites = false;
      collectionDue = true;
    }
    for (PackLease lease : leases) {
      if (saved
          && reports.values().stream().noneMatch(report -> report.work().contains(lease.id()))
          && (caughtUpWith.stream()
                  .anyMatch(
                      member -> member.name().equals(lease.node()) && reports.containsKey(member))
              || packStore.leases().ageOf(lease).compareTo(MAX_LEASE_AGE_OF_ABSENT_NODE) > 0)) {
        packStore.leases().drop(lease);
        collectionDue = true;
      }
    }
    return collectionDue || !oldRootsBeingRead.isEmpty() || !roots().equals(lastCollectedRoots);
  }

  private Set<Sha256> roots() {
    return context.catalog().local().liveSnapshot().stream()
        .map(state -> requireNonNull(state.content()).manifest())
        .collect(Collectors.toSet());
  }

  /**
   * Deletes the unused packs, and returns how much of the others the states use. If a manifest
   * cannot be read, it throws and deletes nothing.
   */
  PackUsage collect() {
    collectionDue = true;
    Set<Sha256> roots = roots();
    // The nodes are asked after the catalog is read, so whoever began to read an older version has
    // announced it by now.
    oldRootsBeingRead =
        context.activity().reports().values().stream()
            .flatMap(report -> report.reading().stream())
            .filter(root -> !roots.contains(root))
            .collect(Collectors.toSet());
    PackUsage usage =
        new PackUsage(
            Stream.concat(packStore.ids().stream(), cachedPacks.peerPackIds().stream()).toList());
    if (!usage.unused().isEmpty()) {
      roots.forEach(root -> usage.add(new Manifest(root, context.packs().forInternalReads())));
      PackUsage ofReaders = new PackUsage(usage.unused());
      oldRootsBeingRead.forEach(
          root -> ofReaders.add(new Manifest(root, context.packs().forInternalReads())));
      removeUnlessInDoubt(ofReaders.unused());
    } else {
      removeUnlessInDoubt(Set.of());
    }
    lastCollectedRoots = roots;
    collectionDue = false;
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
        cachedPacks.remove(CachedPacks.PEER_PREFIX + pack);
      }
    }
  }
}
