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
 * Puts each pack on as many nodes as the site wants. Calls block, and fail with a {@link Problem}.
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

  public int wanted() {
    return wanted.getAsInt();
  }

  public void requireNodes() {
    for (Backoff backoff = new Backoff(TIME_TO_FIND_NODES); nodes.answering().size() < wanted(); ) {
      if (!backoff.allowsAnotherTry()) {
        throw tooFewNodes(nodes.answering().size());
      }
    }
  }

  public Problem tooFewNodes(int answering) {
    return new Problem(
        503,
        "A state needs "
            + wanted()
            + " copies (--vm-copies), and the nodes that answer are only "
            + answering
            + ". Nothing has changed.");
  }

  /** Stores a new pack: here, and then by its rank. Returns false if a node had it already. */
  public boolean store(PackLease hold, Pack pack) {
    Map<Member, PackStore.Stored> answers = new HashMap<>();
    Backoff backoff = new Backoff(TIME_TO_FIND_NODES);
    while (!spread(hold, pack, nodes.answering(pack.id().toString()), answers)) {
      if (!backoff.allowsAnotherTry()) {
        throw shortageOf(answers);
      }
    }
    return !answers.containsValue(PackStore.Stored.PRESENT);
  }

  /** One try to add the copies that a pack lacks. */
  public boolean topUp(PackLease hold, Pack pack, List<Member> holders) {
    return spread(hold, pack, ranked(pack), answersOf(holders));
  }

  private List<Member> ranked(Pack pack) {
    return nodes.answering().stream().sorted(Member.rankFor(pack.id().toString())).toList();
  }

  private static Map<Member, PackStore.Stored> answersOf(List<Member> holders) {
    return holders.stream()
        .collect(
            Collectors.toMap(
                member -> member,
                member -> PackStore.Stored.PRESENT,
                (one, same) -> one,
                HashMap::new));
  }

  private boolean spread(
      PackLease hold, Pack pack, List<Member> candidates, Map<Member, PackStore.Stored> answers) {
    // A node that has restarted is a new member, and must not count twice.
    answers.keySet().retainAll(candidates);
    for (Member member : candidates) {
      if (copiesIn(answers) < wanted()
          && answers.getOrDefault(member, PackStore.Stored.NO_ROOM) == PackStore.Stored.NO_ROOM) {
        packStores.put(member, hold, pack).ifPresent(answer -> answers.put(member, answer));
      }
    }
    return copiesIn(answers) >= wanted();
  }

  private static long copiesIn(Map<Member, PackStore.Stored> answers) {
    return answers.values().stream().filter(answer -> answer != PackStore.Stored.NO_ROOM).count();
  }

  private Problem shortageOf(Map<Member, PackStore.Stored> answers) {
    String full =
        answers.keySet().stream()
            .filter(member -> answers.get(member) == PackStore.Stored.NO_ROOM)
            .map(Member::name)
            .sorted()
            .collect(Collectors.joining(", "));
    return full.isEmpty()
        ? tooFewNodes(answers.size())
        : new Problem(
            507,
            "There is no room for the state on "
                + full
                + ": the disk is full, or --disk is used up. Nothing has changed.");
  }

  public boolean isKept(PackLease hold, Sha256 pack) {
    return !requireNonNull(packStores.holders(nodes.answering(), hold, List.of(pack)).get(pack))
        .isEmpty();
  }

  /** Returns once every pack of the state is synced and held on enough nodes. */
  public void secure(PackLease hold, Sha256 root) {
    Manifest manifest = new Manifest(root, packs);
    Set<Sha256> batch = new LinkedHashSet<>();
    Consumer<Sha256> gather =
        pack -> {
          if (batch.add(pack) && batch.size() == BATCH) {
            secure(hold, List.copyOf(batch));
            batch.clear();
          }
        };
    manifest.ownPacks().forEach(gather);
    manifest.forEach(extent -> Optional.ofNullable(extent.pack()).ifPresent(gather));
    secure(hold, List.copyOf(batch));
  }

  private void secure(PackLease hold, List<Sha256> batch) {
    Map<Sha256, List<Member>> lacking = lackingAmong(hold, batch);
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
            if (!topUp(hold, pack, holders)) {
              store(hold, pack);
            }
          });
      lacking = lackingAmong(hold, List.copyOf(lacking.keySet()));
    }
  }

  private Map<Sha256, List<Member>> lackingAmong(PackLease hold, List<Sha256> batch) {
    Map<Sha256, List<Member>> holders = packStores.holders(nodes.answering(), hold, batch);
    holders.values().removeIf(members -> members.size() >= wanted());
    return holders;
  }
}
