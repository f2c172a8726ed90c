package io.cloudlet.vmstate.maintenance;

import static java.util.Objects.requireNonNull;

import io.cloudlet.cluster.Member;
import io.cloudlet.vmstate.catalog.StateRecord;
import io.cloudlet.vmstate.catalog.StateVersion;
import io.cloudlet.vmstate.chunk.ChunkLocation;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.packstore.PackLease;
import io.cloudlet.vmstate.packstore.PackStore;
import io.cloudlet.vmstate.replication.ActiveWork;
import io.cloudlet.vmstate.upload.ManifestWriter;
import io.cloudlet.vmstate.upload.PackWriter;
import io.cloudlet.vmstate.upload.VmContext;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;

/**
 * Moves the live chunks out of mostly unused packs and rewrites the manifests that refer to them,
 * so that garbage collection can delete those packs. Only a pack's best ranked holder repacks it.
 * It runs on the maintenance thread.
 */
final class Repacker {
  private static final int PACKS_AT_ONCE = 256;

  private final VmContext context;
  private final PackStore packStore;

  Repacker(VmContext context, PackStore packStore) {
    this.context = context;
    this.packStore = packStore;
  }

  void repack(PackUsage usage) {
    List<Sha256> sparse = usage.sparse(packStore::lengthOf);
    List<Member> members = context.nodes().answering();
    if (sparse.isEmpty() || members.size() < context.copies().wantedCopies()) {
      return;
    }
    Map<Sha256, List<ChunkLocation>> moving = new LinkedHashMap<>();
    for (int at = 0; at < sparse.size() && moving.isEmpty(); at += PACKS_AT_ONCE) {
      context
          .packStores()
          .holders(members, null, sparse.subList(at, Math.min(sparse.size(), at + PACKS_AT_ONCE)))
          .forEach(
              (id, holders) -> {
                if (holders.indexOf(context.nodes().self()) == 0) {
                  packStore
                      .tableOf(id)
                      .map(usage::chunksWorthMoving)
                      .filter(locations -> !locations.isEmpty())
                      .ifPresent(locations -> moving.put(id, locations));
                }
              });
    }
    if (moving.isEmpty()) {
      return;
    }
    try (ActiveWork.Work work = context.activity().begin();
        PackWriter packWriter = new PackWriter(work.hold(), context.copies(), context.workers())) {
      Map<Sha256, NavigableMap<Integer, PackWriter.Place>> moved = new HashMap<>();
      moving.forEach(
          (id, locations) -> {
            byte[] data = context.packs().forInternalReads().get(id).data();
            NavigableMap<Integer, PackWriter.Place> places = new TreeMap<>();
            locations.forEach(
                location ->
                    places.put(
                        location.offset(),
                        packWriter.add(location.chunk(), data, location.offset())));
            moved.put(id, places);
          });
      context
          .catalog()
          .local()
          .live()
          .forEach(state -> rewrite(state, moved, work.hold(), packWriter));
    }
  }

  private void rewrite(
      StateRecord state,
      Map<Sha256, NavigableMap<Integer, PackWriter.Place>> moved,
      PackLease lease,
      PackWriter packWriter) {
    StateVersion content = requireNonNull(state.content());
    Manifest manifest = new Manifest(content.manifest(), context.packs().forInternalReads());
    PackUsage ofThisState = new PackUsage(moved.keySet());
    ofThisState.add(manifest);
    if (ofThisState.unused().size() == moved.size()) {
      return;
    }
    ManifestWriter writer = new ManifestWriter(packWriter);
    manifest.forEach(
        extent -> {
          Collection<PackWriter.Place> places =
              extent.pack() == null
                  ? List.of()
                  : moved
                      .getOrDefault(extent.pack(), Collections.emptyNavigableMap())
                      .subMap(extent.offset(), extent.offset() + extent.length())
                      .values();
          // A state that was written after usage was measured may use chunks that were not moved.
          if (places.stream().mapToInt(place -> place.chunk().length()).sum() == extent.length()) {
            places.forEach(
                place -> writer.add(place.pack(), place.offset(), place.chunk().length()));
          } else {
            writer.add(
                extent.pack() == null ? null : new PackWriter.Ref(extent.pack()),
                extent.offset(),
                extent.length());
          }
        });
    Sha256 root = writer.finish();
    packWriter.finish();
    context.copies().makeDurable(lease, root);
    context
        .catalog()
        .change(
            state.name(),
            latest ->
                latest != null && content.equals(latest.content()) ? latest.repacked(root) : null);
  }
}
