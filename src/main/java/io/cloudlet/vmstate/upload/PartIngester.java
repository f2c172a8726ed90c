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

/**
 * Turns parts into a manifest and new packs. One thread adds parts, and any thread may look up
 * chunks.
 */
final class PartIngester implements AutoCloseable {
  private static final int REMEMBERED_CHUNKS = 2 * PartListing.MAX_KEYS_AT_ONCE;

  private final PackLease lease;
  private final VmContext context;
  private final PackWriter packWriter;
  private final ManifestWriter manifest;
  private final MessageDigest whole = Sha256.digest();
  private final OrderedTasks<Boolean> hashing;
  // The chunks that were recently looked up or packed, including those whose packs are not yet
  // stored on any node.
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

  PartIngester(PackLease lease, VmContext context) {
    this.lease = lease;
    this.context = context;
    packWriter = new PackWriter(lease, context.copies(), context.workers());
    manifest = new ManifestWriter(packWriter);
    hashing = new OrderedTasks<>(context.workers());
  }

  /** Returns the places of the chunks with these keys that the site has, and leases their packs. */
  Map<Long, PackWriter.Place> lookUp(List<Long> keys) {
    Map<Long, PackWriter.Place> places = new HashMap<>();
    keys.forEach(
        key -> Optional.ofNullable(known.get(key)).ifPresent(place -> places.put(key, place)));
    Map<Sha256, PackWriter.Ref> packs = new HashMap<>();
    for (ChunkLocation location :
        context
            .packStores()
            .find(lease, keys.stream().filter(key -> !places.containsKey(key)).toList())) {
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

  void supply(PartAssembler assembler) {
    List<ChunkLocation> stored = new ArrayList<>();
    lookUp(assembler.lackingKeys())
        .forEach(
            (key, place) -> {
              byte[] data = place.pack().data();
              if (data != null) {
                assembler.put(key, data, place.offset());
              } else {
                stored.add(new ChunkLocation(place.pack().id(), place.offset(), place.chunk()));
              }
            });
    assembler.put(stored, context.packs().forInternalReads());
    // The chunks that could not be read are forgotten, so that they are stored again when they
    // arrive.
    assembler.lackingKeys().forEach(known::remove);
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
        (chunk, at) -> {
          if (chunk.hash() == null) {
            manifest.add(null, 0, chunk.length());
            return;
          }
          PackWriter.Place place = places.get(chunk.key());
          if (place == null || !place.chunk().equals(chunk)) {
            place = packWriter.add(chunk, part.data(), at);
            places.put(chunk.key(), place);
            known.put(chunk.key(), place);
          }
          manifest.add(place.pack(), place.offset(), chunk.length());
        });
    size += part.length();
    dataBytes += part.dataLength();
  }

  long size() {
    return size;
  }

  long charge() {
    return Math.max(dataBytes, packWriter.storedSoFar());
  }

  /** Stores the remaining packs and the manifest, and returns the version without its dates. */
  StateVersion finish() {
    Sha256 root = manifest.finish();
    long storedBytes = packWriter.finish();
    hashing.drainTo(0, done -> {});
    return new StateVersion(size, dataBytes, storedBytes, Sha256.of(whole), root, 0, 0);
  }

  @Override
  public void close() {
    packWriter.close();
    hashing.close();
    known.clear();
  }
}
