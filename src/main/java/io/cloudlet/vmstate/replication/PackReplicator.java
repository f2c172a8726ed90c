package io.cloudlet.vmstate.replication;

import static java.util.Objects.requireNonNull;

import io.cloudlet.cluster.Member;
import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.Pack;
import io.cloudlet.vmstate.chunk.PackSource;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.packstore.PackLease;
import io.cloudlet.vmstate.packstore.PackStore;
import java.time.Duration;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Consumer;
import java.util.function.IntSupplier;
import java.util.stream.Collectors;

/**
 * Stores each pack on as many nodes as the site wants copies. Any thread may call it. Calls block,
 * and fail with a {@link Problem}.
 */
public final class PackReplicator {
  /** How many packs one call between nodes asks about. */
  public static final int BATCH = 512;

  private static final Duration TIME_TO_FIND_NODES = Duration.ofSeconds(5);

  private final BlockingPeerRpc nodes;
  private final SitePackStores packStores;
  private final PackSource packs;
  private final IntSupplier wanted;

  public PackReplicator(
      BlockingPeerRpc nodes, SitePackStores packStores, PackSource packs, IntSupplier wanted) {
    this.nodes = nodes;
    this.packStores = packStores;
    this.packs = packs;
    this.wanted = wanted;
  }

  public int wantedCopies() {
    return wanted.getAsInt();
  }

  public void requireNodes() {
    for (Backoff backoff = new Backoff(TIME_TO_FIND_NODES);
        nodes.answering().size() < wantedCopies(); ) {
      if (!backoff.allowsAnotherTry()) {
        throw tooFewNodes(nodes.answering().size());
      }
    }
  }

  public Problem tooFewNodes(int answering) {
    return new Problem(
        503,
        "A state needs "
            + wantedCopies()
            + " copies (--vm-copies), and the nodes that answer are only "
            + answering
            + ". Nothing has changed.");
  }

  /**
   * Stores a new pack on this node, and then on peers in the pack's rank order. Returns false if
   * one of them had it already.
   */
  public boolean store(PackLease lease, Pack pack) {
    Map<Member, PackStore.Stored> results = new HashMap<>();
    Backoff backoff = new Backoff(TIME_TO_FIND_NODES);
    while (!addCopies(lease, pack, nodes.answering(pack.id().toString()), results)) {
      if (!backoff.allowsAnotherTry()) {
        throw shortageOf(results);
      }
    }
    return !results.containsValue(PackStore.Stored.PRESENT);
  }

  /** Tries once to add the copies that a pack lacks, and returns whether it now has enough. */
  public boolean topUp(PackLease lease, Pack pack, List<Member> holders) {
    return addCopies(lease, pack, ranked(pack), presentOn(holders));
  }

  private List<Member> ranked(Pack pack) {
    return nodes.answering().stream().sorted(Member.rankFor(pack.id().toString())).toList();
  }

  private static Map<Member, PackStore.Stored> presentOn(List<Member> holders) {
    return holders.stream()
        .collect(
            Collectors.toMap(
                member -> member,
                member -> PackStore.Stored.PRESENT,
                (one, same) -> one,
                HashMap::new));
  }

  private boolean addCopies(
      PackLease lease, Pack pack, List<Member> candidates, Map<Member, PackStore.Stored> results) {
    // A node that has restarted is a new member, and must not count twice.
    results.keySet().retainAll(candidates);
    for (Member member : candidates) {
      if (copiesIn(results) < wantedCopies()
          && results.getOrDefault(member, PackStore.Stored.NO_ROOM) == PackStore.Stored.NO_ROOM) {
        packStores.put(member, lease, pack).ifPresent(result -> results.put(member, result));
      }
    }
    return copiesIn(results) >= wantedCopies();
  }

  private static long copiesIn(Map<Member, PackStore.Stored> results) {
    return results.values().stream().filter(result -> result != PackStore.Stored.NO_ROOM).count();
  }

  private Problem shortageOf(Map<Member, PackStore.Stored> results) {
    String full =
        results.keySet().stream()
            .filter(member -> results.get(member) == PackStore.Stored.NO_ROOM)
            .map(Member::name)
            .sorted()
            .collect(Collectors.joining(", "));
    return full.isEmpty()
        ? tooFewNodes(results.size())
        : new Problem(
            507,
            "There is no room for the state on "
                + full
                + ": the disk is full, or --disk is used up. Nothing has changed.");
  }

  /** Returns whether any answering node has the pack, and leases it on those that do. */
  public boolean isKept(PackLease lease, Sha256 pack) {
    return !requireNonNull(packStores.holders(nodes.answering(), lease, List.of(pack)).get(pack))
        .isEmpty();
  }

  /** Returns once every pack of the state is synced and leased on enough nodes. */
  public void makeDurable(PackLease lease, Sha256 root) {
    Manifest manifest = new Manifest(root, packs);
    Set<Sha256> batch = new LinkedHashSet<>();
    Consumer<Sha256> gather =
        pack -> {
          if (batch.add(pack) && batch.size() == BATCH) {
            makeDurable(lease, List.copyOf(batch));
            batch.clear();
          }
        };
    manifest.ownPacks().forEach(gather);
    manifest.forEach(extent -> Optional.ofNullable(extent.pack()).ifPresent(gather));
    makeDurable(lease, List.copyOf(batch));
  }

  private void makeDurable(PackLease lease, List<Sha256> batch) {
    Map<Sha256, List<Member>> lacking = lackingAmong(lease, batch);
    for (int tries = 0; !lacking.isEmpty(); tries++) {
      requireNodes();
      if (tries == 3) {
        throw new Problem(
            503,
            "The nodes cannot sync the state to their disks; their logs have the cause. Nothing has changed.");
      }
      lacking.forEach(
          (id, holders) -> {
            Pack pack = packs.get(id);
            if (!topUp(lease, pack, holders)) {
              store(lease, pack);
            }
          });
      lacking = lackingAmong(lease, List.copyOf(lacking.keySet()));
    }
  }

  private Map<Sha256, List<Member>> lackingAmong(PackLease lease, List<Sha256> batch) {
    Map<Sha256, List<Member>> holders = packStores.holders(nodes.answering(), lease, batch);
    holders.values().removeIf(members -> members.size() >= wantedCopies());
    return holders;
  }
}
