package io.cloudlet.vmstate.upload;

import io.cloudlet.vmstate.catalog.StateVersion;
import io.cloudlet.vmstate.chunk.Chunk;
import io.cloudlet.vmstate.chunk.ChunkLocation;
import io.cloudlet.vmstate.chunk.OrderedTasks;
import io.cloudlet.vmstate.chunk.PartAssembler;
import io.cloudlet.vmstate.chunk.PartListing;
import io.cloudlet.vmstate.chunk.Sha256;
import io.cloudlet.vmstate.chunk.StatePart;
import io.cloudlet.vmstate.packstore.PackLease;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Turns parts into a manifest and new packs. One thread adds parts; any may look chunks up. */
final class PartIngester implements AutoCloseable {
  private static final int REMEMBERED_CHUNKS = 2 * PartListing.MAX_KEYS_AT_ONCE;

  private final PackLease hold;
  private final VmContext context;
  private final PackWriter packer;
  private final ManifestWriter manifest;
  private final MessageDigest whole = Sha256.digest();
  private final OrderedTasks<Boolean> hashing;
  // What was offered, found or packed lately. It also knows the packs that no node has yet.
  private final Map<Long, PackWriter.Place> known =
      Collections.synchronizedMap(
          new LinkedHashMap<>(16, 0.75f, true) {
            @Override
            protected boolean removeEldestEntry(Map.Entry<Long, PackWriter.Place> eldest) {
              return super.size() > REMEMBERED_CHUNKS;
            }
          });
  private volatile long size;
  private long dataBytes;

  PartIngester(PackLease hold, VmContext context) {
    this.hold = hold;
    this.context = context;
    packer = new PackWriter(hold, context.copies(), context.workers());
    manifest = new ManifestWriter(packer);
    hashing = new OrderedTasks<>(context.workers());
  }

  /** The places of those of the chunks that the site has. */
  Map<Long, PackWriter.Place> lookUp(List<Long> keys) {
    Map<Long, PackWriter.Place> places = new HashMap<>();
    keys.forEach(
        key -> Optional.ofNullable(known.get(key)).ifPresent(place -> places.put(key, place)));
    Map<Sha256, PackWriter.Ref> packs = new HashMap<>();
    for (ChunkLocation location :
        context
            .packStores()
            .find(hold, keys.stream().filter(key -> !places.containsKey(key)).toList())) {
      PackWriter.Place place =
          new PackWriter.Place(
              packs.computeIfAbsent(location.pack(), PackWriter.Ref::new),
              location.offset(),
              location.chunk());
      places.put(location.chunk().key(), place);
      known.put(location.chunk().key(), place);
    }
    return places;
  }

  void supply(PartAssembler assembly) {
    List<ChunkLocation> stored = new ArrayList<>();
    lookUp(assembly.lackingKeys())
        .forEach(
            (key, place) -> {
              byte[] data = place.pack().data();
              if (data != null) {
                assembly.put(key, data, place.offset());
              } else {
                stored.add(new ChunkLocation(place.pack().id(), place.offset(), place.chunk()));
              }
            });
    assembly.put(stored, context.packs().quietly());
    // Their node has gone, so the chunks must be stored anew when they come.
    assembly.lackingKeys().forEach(known::remove);
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // One thread adds.
  void add(StatePart part) {
    hashing.drainTo(0, done -> {});
    hashing.add(
        () -> {
          part.addTo(whole);
          return true;
        });
    Map<Long, PackWriter.Place> places = lookUp(part.chunks().map(Chunk::key).toList());
    part.forEach(
        (piece, at) -> {
          if (piece.hash() == null) {
            manifest.add(null, 0, piece.length());
            return;
          }
          PackWriter.Place place = places.get(piece.key());
          if (place == null || !place.chunk().equals(piece)) {
            place = packer.add(piece, part.data(), at);
            places.put(piece.key(), place);
            known.put(piece.key(), place);
          }
          manifest.add(place.pack(), place.offset(), piece.length());
        });
    size += part.length();
    dataBytes += part.dataLength();
  }

  long size() {
    return size;
  }

  long charge() {
    return Math.max(dataBytes, packer.storedSoFar());
  }

  /** Without its dates. */
  StateVersion finish() {
    Sha256 root = manifest.finish();
    long storedBytes = packer.finish();
    hashing.drainTo(0, done -> {});
    return new StateVersion(size, dataBytes, storedBytes, Sha256.of(whole), root, 0, 0);
  }

  @Override
  public void close() {
    packer.close();
    hashing.close();
    known.clear();
  }
}
