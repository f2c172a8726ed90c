package io.cloudlet.vmstate.site;

import static java.util.Objects.requireNonNull;

import io.cloudlet.cluster.Member;
import io.cloudlet.delivery.exchange.Problem;
import io.cloudlet.vmstate.chunk.Hash;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.Pack;
import io.cloudlet.vmstate.chunk.PackSource;
import io.cloudlet.vmstate.shelf.Hold;
import io.cloudlet.vmstate.shelf.Shelf;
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
public final class Copies {
  /** How many packs one call between nodes asks about. */
  public static final int BATCH = 512;

  private static final Duration TIME_TO_FIND_NODES = Duration.ofSeconds(5);

  private final Crew crew;
  private final Shelves shelves;
  private final PackSource packs;
  private final IntSupplier wanted;

  public Copies(Crew crew, Shelves shelves, PackSource packs, IntSupplier wanted) {
    this.crew = crew;
    this.shelves = shelves;
    this.packs = packs;
    this.wanted = wanted;
  }

  public int wanted() {
    return wanted.getAsInt();
  }

  public void requireNodes() {
    for (Patience patience = new Patience(TIME_TO_FIND_NODES);
        crew.answering().size() < wanted(); ) {
      if (!patience.allowsAnotherTry()) {
        throw tooFewNodes(crew.answering().size());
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
  public boolean store(Hold hold, Pack pack) {
    Map<Member, Shelf.Stored> answers = new HashMap<>();
    Patience patience = new Patience(TIME_TO_FIND_NODES);
    while (!spread(hold, pack, crew.answering(pack.id().toString()), answers)) {
      if (!patience.allowsAnotherTry()) {
        throw shortageOf(answers);
      }
    }
    return !answers.containsValue(Shelf.Stored.PRESENT);
  }

  /** One try to add the copies that a pack lacks. */
  public boolean topUp(Hold hold, Pack pack, List<Member> holders) {
    return spread(hold, pack, ranked(pack), answersOf(holders));
  }

  private List<Member> ranked(Pack pack) {
    return crew.answering().stream().sorted(Member.rankFor(pack.id().toString())).toList();
  }

  private static Map<Member, Shelf.Stored> answersOf(List<Member> holders) {
    return holders.stream()
        .collect(
            Collectors.toMap(
                member -> member,
                member -> Shelf.Stored.PRESENT,
                (one, same) -> one,
                HashMap::new));
  }

  private boolean spread(
      Hold hold, Pack pack, List<Member> candidates, Map<Member, Shelf.Stored> answers) {
    // A node that has restarted is a new member, and must not count twice.
    answers.keySet().retainAll(candidates);
    for (Member member : candidates) {
      if (copiesIn(answers) < wanted()
          && answers.getOrDefault(member, Shelf.Stored.NO_ROOM) == Shelf.Stored.NO_ROOM) {
        shelves.put(member, hold, pack).ifPresent(answer -> answers.put(member, answer));
      }
    }
    return copiesIn(answers) >= wanted();
  }

  private static long copiesIn(Map<Member, Shelf.Stored> answers) {
    return answers.values().stream().filter(answer -> answer != Shelf.Stored.NO_ROOM).count();
  }

  private Problem shortageOf(Map<Member, Shelf.Stored> answers) {
    String full =
        answers.keySet().stream()
            .filter(member -> answers.get(member) == Shelf.Stored.NO_ROOM)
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

  public boolean isKept(Hold hold, Hash pack) {
    return !requireNonNull(shelves.holders(crew.answering(), hold, List.of(pack)).get(pack))
        .isEmpty();
  }

  /** Returns once every pack of the state is synced and held on enough nodes. */
  public void secure(Hold hold, Hash root) {
    Manifest manifest = new Manifest(root, packs);
    Set<Hash> batch = new LinkedHashSet<>();
    Consumer<Hash> gather =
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

  private void secure(Hold hold, List<Hash> batch) {
    Map<Hash, List<Member>> lacking = lackingAmong(hold, batch);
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

  private Map<Hash, List<Member>> lackingAmong(Hold hold, List<Hash> batch) {
    Map<Hash, List<Member>> holders = shelves.holders(crew.answering(), hold, batch);
    holders.values().removeIf(members -> members.size() >= wanted());
    return holders;
  }
}
