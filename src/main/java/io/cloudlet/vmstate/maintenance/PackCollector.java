package io.cloudlet.vmstate.upkeep;

import static java.util.Objects.requireNonNull;

import io.cloudlet.cluster.Member;
import io.cloudlet.vmstate.chunk.Hash;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.shelf.Extras;
import io.cloudlet.vmstate.shelf.Hold;
import io.cloudlet.vmstate.shelf.Shelf;
import io.cloudlet.vmstate.site.Activity;
import io.cloudlet.vmstate.write.Depot;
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
final class Sweeper {
  private static final Duration LONGEST_HOLD_OF_AN_ABSENT_NODE = Duration.ofDays(1);

  private final Depot depot;
  private final Shelf shelf;
  private final Extras extras;
  private final BooleanSupplier isAlone;
  private Set<Hash> reading = Set.of();
  private Set<Hash> sweptFor = Set.of();
  private boolean owed = true;
  private boolean mayHaveMissedWrites = true;
  private @Nullable Set<Hash> unusedAtStart;

  /** {@code isAlone} says whether the node has never had a peer. */
  Sweeper(Depot depot, Shelf shelf, Extras extras, BooleanSupplier isAlone) {
    this.isAlone = isAlone;
    this.depot = depot;
    this.shelf = shelf;
    this.extras = extras;
  }

  /** Whether a hold or a reader keeps packs that may soon be free. */
  boolean isWaiting() {
    return !reading.isEmpty() || !shelf.holds().list().isEmpty();
  }

  /** Hears from the other nodes, and returns whether there may be something to sweep. */
  boolean listen() {
    Set<Hold> holds = shelf.holds().list();
    Map<Member, Activity.Report> reports = depot.activity().reports();
    Set<Member> caughtUpWith = depot.register().catchUp();
    boolean saved = depot.register().here().merge(List.of());
    if (mayHaveMissedWrites
        && (isAlone.getAsBoolean()
            || caughtUpWith.stream().anyMatch(member -> !member.equals(depot.crew().self())))) {
      mayHaveMissedWrites = false;
      owed = true;
    }
    for (Hold hold : holds) {
      if (saved
          && reports.values().stream().noneMatch(report -> report.work().contains(hold.id()))
          && (caughtUpWith.stream()
                  .anyMatch(
                      member -> member.name().equals(hold.node()) && reports.containsKey(member))
              || shelf.holds().ageOf(hold).compareTo(LONGEST_HOLD_OF_AN_ABSENT_NODE) > 0)) {
        shelf.holds().drop(hold);
        owed = true;
      }
    }
    return owed || !reading.isEmpty() || !roots().equals(sweptFor);
  }

  private Set<Hash> roots() {
    return depot
        .register()
        .here()
        .live()
        .map(state -> requireNonNull(state.content()).manifest())
        .collect(Collectors.toSet());
  }

  /** Returns what the states use of this node's packs. Throws if a manifest cannot be read. */
  Usage sweep() {
    owed = true;
    Set<Hash> roots = roots();
    // Asked after the list is read: whoever began to read an older version has said so by now.
    reading =
        depot.activity().reports().values().stream()
            .flatMap(report -> report.reading().stream())
            .filter(root -> !roots.contains(root))
            .collect(Collectors.toSet());
    Usage usage =
        new Usage(Stream.concat(shelf.ids().stream(), extras.ofPeers().stream()).toList());
    if (!usage.unused().isEmpty()) {
      roots.forEach(root -> usage.add(new Manifest(root, depot.packs().quietly())));
      Usage ofReaders = new Usage(usage.unused());
      reading.forEach(root -> ofReaders.add(new Manifest(root, depot.packs().quietly())));
      removeUnlessInDoubt(ofReaders.unused());
    } else {
      removeUnlessInDoubt(Set.of());
    }
    sweptFor = roots;
    owed = false;
    return usage;
  }

  private void removeUnlessInDoubt(Set<Hash> unused) {
    if (unusedAtStart == null) {
      unusedAtStart = Set.copyOf(unused);
    }
    Set<Hash> kept = mayHaveMissedWrites ? unusedAtStart : Set.of();
    unusedAtStart = kept;
    for (Hash pack : unused) {
      if (!kept.contains(pack)) {
        shelf.remove(pack);
        extras.remove(Extras.OF_A_PEER + pack);
      }
    }
  }
}
