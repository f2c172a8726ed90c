package io.cloudlet.vmstate.upkeep;

import io.cloudlet.cluster.Member;
import io.cloudlet.vmstate.chunk.Hash;
import io.cloudlet.vmstate.shelf.Hold;
import io.cloudlet.vmstate.shelf.Shelf;
import io.cloudlet.vmstate.site.Activity;
import io.cloudlet.vmstate.site.Copies;
import io.cloudlet.vmstate.write.Depot;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.stream.Stream;

/**
 * Brings each of this node's packs to its number of copies. The best ranked holder adds a copy, and
 * the worst gives one up.
 */
final class Repairer {
  private static final Duration SLICE = Duration.ofSeconds(2);

  private final Depot depot;
  private final Shelf shelf;
  private final Deque<Hash> unchecked = new ArrayDeque<>();
  private int lackingSoFar;
  private volatile int lacking;

  Repairer(Depot depot, Shelf shelf) {
    this.depot = depot;
    this.shelf = shelf;
  }

  void startPass() {
    unchecked.addAll(shelf.ids());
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

  /** Goes on with the pass, for a moment. */
  void work() {
    long start = System.nanoTime();
    try (Activity.Work work = depot.activity().begin()) {
      while (isInPass() && System.nanoTime() - start < SLICE.toNanos()) {
        check(
            work.hold(),
            Stream.generate(unchecked::remove)
                .limit(Math.min(Copies.BATCH / 4, unchecked.size()))
                .toList());
      }
    }
    lacking = isInPass() ? Math.max(lacking, lackingSoFar) : lackingSoFar;
  }

  private void check(Hold hold, List<Hash> batch) {
    Member self = depot.crew().self();
    List<Member> members = depot.crew().answering();
    int wanted = depot.copies().wanted();
    List<Hash> surplus = new ArrayList<>();
    depot
        .shelves()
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
                      && shelf
                          .get(id)
                          .filter(pack -> depot.copies().topUp(hold, pack, holders))
                          .isPresent())) {
                lackingSoFar++;
              }
            });
    if (!surplus.isEmpty() && depot.register().here().doubt().isEmpty()) {
      depot
          .shelves()
          .holders(members.subList(1, members.size()), hold, surplus)
          .forEach(
              (id, others) -> {
                if (others.size() >= wanted
                    && Member.rankFor(id.toString()).compare(others.get(wanted - 1), self) < 0) {
                  shelf.remove(id);
                }
              });
    }
  }

  /** Replaces damaged files with a peer's. */
  void heal() {
    for (Hash id : shelf.damaged()) {
      depot.shelves().packOfAPeer(id).ifPresent(pack -> shelf.put(null, pack));
    }
  }
}
