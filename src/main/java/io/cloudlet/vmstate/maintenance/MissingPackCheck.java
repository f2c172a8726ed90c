package io.cloudlet.vmstate.maintenance;

import io.cloudlet.vmstate.catalog.StateCatalog;
import io.cloudlet.vmstate.catalog.StateName;
import io.cloudlet.vmstate.catalog.StateRecord;
import io.cloudlet.vmstate.catalog.StateVersion;
import io.cloudlet.vmstate.chunk.MalformedDataException;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.Pack;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.packstore.PackStore;
import io.cloudlet.vmstate.replication.PackReplicator;
import io.cloudlet.vmstate.upload.VmContext;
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

  private final VmContext context;
  private final PackStore packStore;
  private final Deque<StateName> unchecked = new ArrayDeque<>();
  private final Set<StateName> incomplete = ConcurrentHashMap.newKeySet();

  MissingPackCheck(VmContext context, PackStore packStore) {
    this.context = context;
    this.packStore = packStore;
  }

  void queueAll() {
    context.catalog().local().live().map(StateRecord::name).forEach(unchecked::add);
  }

  void queueIncomplete() {
    if (unchecked.isEmpty()) {
      unchecked.addAll(incomplete);
    }
  }

  /** Checks queued states for about 200 ms, and leaves the rest for the next call. */
  void work() {
    StateCatalog catalog = context.catalog().local();
    long start = System.nanoTime();
    while (!unchecked.isEmpty() && System.nanoTime() - start < MAX_WORK_PER_CALL.toNanos()) {
      StateName name = unchecked.remove();
      StateVersion content = catalog.contentOf(catalog.get(name));
      if (content == null
          || isComplete(content)
          || !content.equals(catalog.contentOf(catalog.get(name)))) {
        incomplete.remove(name);
      } else {
        incomplete.add(name);
      }
    }
  }

  private boolean isComplete(StateVersion content) {
    Set<Sha256> elsewhere = new LinkedHashSet<>();
    try {
      new Manifest(content.manifest(), this::manifestPack)
          .forEach(
              extent -> {
                if (extent.pack() != null && !packStore.has(extent.pack())) {
                  elsewhere.add(extent.pack());
                }
              });
    } catch (MalformedDataException unreadable) {
      return false;
    }
    List<Sha256> packs = List.copyOf(elsewhere);
    for (int at = 0; at < packs.size(); at += PackReplicator.BATCH) {
      List<Sha256> batch = packs.subList(at, Math.min(packs.size(), at + PackReplicator.BATCH));
      if (context
          .packStores()
          .holders(context.nodes().answering(), null, batch)
          .containsValue(List.of())) {
        return false;
      }
    }
    return true;
  }

  private Pack manifestPack(Sha256 id) {
    return packStore
        .get(id)
        .or(() -> context.packStores().packFromPeer(id))
        .orElseThrow(() -> new MalformedDataException("a pack of its manifest is missing"));
  }

  List<StateName> incomplete() {
    return List.copyOf(incomplete);
  }
}
