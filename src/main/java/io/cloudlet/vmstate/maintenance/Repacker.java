package io.cloudlet.vmstate.upkeep;

import static java.util.Objects.requireNonNull;

import io.cloudlet.cluster.Member;
import io.cloudlet.vmstate.chunk.Hash;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.Spot;
import io.cloudlet.vmstate.register.Content;
import io.cloudlet.vmstate.register.State;
import io.cloudlet.vmstate.shelf.Hold;
import io.cloudlet.vmstate.shelf.Shelf;
import io.cloudlet.vmstate.site.Activity;
import io.cloudlet.vmstate.write.Depot;
import io.cloudlet.vmstate.write.ManifestWriter;
import io.cloudlet.vmstate.write.Packer;
import java.util.Collection;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.TreeMap;

/**
 * Moves the chunks that are still used out of packs that are mostly dead, so that the sweep can
 * have those.
 */
final class Repacker {
  private static final int PACKS_AT_ONCE = 256;

  private final Depot depot;
  private final Shelf shelf;

  Repacker(Depot depot, Shelf shelf) {
    this.depot = depot;
    this.shelf = shelf;
  }

  void repack(Usage usage) {
    List<Hash> sparse = usage.sparse(shelf::lengthOf);
    List<Member> members = depot.crew().answering();
    if (sparse.isEmpty() || members.size() < depot.copies().wanted()) {
      return;
    }
    Map<Hash, List<Spot>> moving = new LinkedHashMap<>();
    for (int at = 0; at < sparse.size() && moving.isEmpty(); at += PACKS_AT_ONCE) {
      depot
          .shelves()
          .holders(members, null, sparse.subList(at, Math.min(sparse.size(), at + PACKS_AT_ONCE)))
          .forEach(
              (id, holders) -> {
                if (holders.indexOf(depot.crew().self()) == 0) {
                  shelf
                      .tableOf(id)
                      .map(usage::worthMoving)
                      .filter(spots -> !spots.isEmpty())
                      .ifPresent(spots -> moving.put(id, spots));
                }
              });
    }
    if (moving.isEmpty()) {
      return;
    }
    try (Activity.Work work = depot.activity().begin();
        Packer packer = new Packer(work.hold(), depot.copies(), depot.workers())) {
      Map<Hash, NavigableMap<Integer, Packer.Place>> moved = new HashMap<>();
      moving.forEach(
          (id, spots) -> {
            byte[] data = depot.packs().quietly().get(id).data();
            NavigableMap<Integer, Packer.Place> places = new TreeMap<>();
            spots.forEach(
                spot -> places.put(spot.offset(), packer.add(spot.chunk(), data, spot.offset())));
            moved.put(id, places);
          });
      depot.register().here().live().forEach(state -> rewrite(state, moved, work.hold(), packer));
    }
  }

  private void rewrite(
      State state, Map<Hash, NavigableMap<Integer, Packer.Place>> moved, Hold hold, Packer packer) {
    Content content = requireNonNull(state.content());
    Manifest manifest = new Manifest(content.manifest(), depot.packs().quietly());
    Usage ofThisState = new Usage(moved.keySet());
    ofThisState.add(manifest);
    if (ofThisState.unused().size() == moved.size()) {
      return;
    }
    ManifestWriter writer = new ManifestWriter(packer);
    manifest.forEach(
        extent -> {
          Collection<Packer.Place> places =
              extent.pack() == null
                  ? List.of()
                  : moved
                      .getOrDefault(extent.pack(), Collections.emptyNavigableMap())
                      .subMap(extent.offset(), extent.offset() + extent.length())
                      .values();
          // A state that came after the count may use chunks that were not moved.
          if (places.stream().mapToInt(place -> place.chunk().length()).sum() == extent.length()) {
            places.forEach(
                place -> writer.add(place.pack(), place.offset(), place.chunk().length()));
          } else {
            writer.add(
                extent.pack() == null ? null : new Packer.Ref(extent.pack()),
                extent.offset(),
                extent.length());
          }
        });
    Hash root = writer.finish();
    packer.finish();
    depot.copies().secure(hold, root);
    depot
        .register()
        .change(
            state.name(),
            latest ->
                latest != null && content.equals(latest.content()) ? latest.repacked(root) : null);
  }
}
