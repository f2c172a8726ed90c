package io.cloudlet.vmstate.upkeep;

import io.cloudlet.vmstate.chunk.Hash;
import io.cloudlet.vmstate.chunk.Malformed;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.Pack;
import io.cloudlet.vmstate.register.Content;
import io.cloudlet.vmstate.register.Register;
import io.cloudlet.vmstate.register.State;
import io.cloudlet.vmstate.register.StateName;
import io.cloudlet.vmstate.shelf.Shelf;
import io.cloudlet.vmstate.site.Copies;
import io.cloudlet.vmstate.write.Depot;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Finds the states that need a pack which no answering node has. A lost file is otherwise noticed
 * only by a read. One thread calls it, and any may ask for the result.
 */
final class MissingPackCheck {
  private static final Duration MAX_WORK_PER_CALL = Duration.ofMillis(200);

  private final Depot depot;
  private final Shelf shelf;
  private final Deque<StateName> unchecked = new ArrayDeque<>();
  private final Set<StateName> incomplete = ConcurrentHashMap.newKeySet();

  MissingPackCheck(Depot depot, Shelf shelf) {
    this.depot = depot;
    this.shelf = shelf;
  }

  void queueAll() {
    depot.register().here().live().map(State::name).forEach(unchecked::add);
  }

  void queueIncomplete() {
    if (unchecked.isEmpty()) {
      unchecked.addAll(incomplete);
    }
  }

  /** Goes on with the queue, for a moment. */
  void work() {
    Register register = depot.register().here();
    long start = System.nanoTime();
    while (!unchecked.isEmpty() && System.nanoTime() - start < MAX_WORK_PER_CALL.toNanos()) {
      StateName name = unchecked.remove();
      Content content = register.contentOf(register.get(name));
      if (content == null
          || isComplete(content)
          || !content.equals(register.contentOf(register.get(name)))) {
        incomplete.remove(name);
      } else {
        incomplete.add(name);
      }
    }
  }

  private boolean isComplete(Content content) {
    Set<Hash> elsewhere = new LinkedHashSet<>();
    try {
      new Manifest(content.manifest(), this::manifestPack)
          .forEach(
              extent -> {
                if (extent.pack() != null && !shelf.has(extent.pack())) {
                  elsewhere.add(extent.pack());
                }
              });
    } catch (Malformed unreadable) {
      return false;
    }
    List<Hash> packs = List.copyOf(elsewhere);
    for (int at = 0; at < packs.size(); at += Copies.BATCH) {
      List<Hash> batch = packs.subList(at, Math.min(packs.size(), at + Copies.BATCH));
      if (depot.shelves().holders(depot.crew().answering(), null, batch).containsValue(List.of())) {
        return false;
      }
    }
    return true;
  }

  private Pack manifestPack(Hash id) {
    return shelf
        .get(id)
        .or(() -> depot.shelves().packOfAPeer(id))
        .orElseThrow(() -> new Malformed("a pack of its manifest is missing"));
  }

  List<StateName> incomplete() {
    return List.copyOf(incomplete);
  }
}
