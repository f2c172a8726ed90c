package io.cloudlet.vmstate.write;

import io.cloudlet.vmstate.chunk.Assembly;
import io.cloudlet.vmstate.chunk.Hash;
import io.cloudlet.vmstate.chunk.Listing;
import io.cloudlet.vmstate.chunk.Part;
import io.cloudlet.vmstate.chunk.Piece;
import io.cloudlet.vmstate.chunk.Pipeline;
import io.cloudlet.vmstate.chunk.Spot;
import io.cloudlet.vmstate.register.Content;
import io.cloudlet.vmstate.shelf.Hold;
import java.security.MessageDigest;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** Turns parts into a manifest and new packs. One thread adds parts; any may look chunks up. */
final class Ingest implements AutoCloseable {
  private static final int REMEMBERED_CHUNKS = 2 * Listing.MOST_KEYS_AT_ONCE;

  private final Hold hold;
  private final Depot depot;
  private final Packer packer;
  private final ManifestWriter manifest;
  private final MessageDigest whole = Hash.digest();
  private final Pipeline<Boolean> hashing;
  // What was offered, found or packed lately. It also knows the packs that no node has yet.
  private final Map<Long, Packer.Place> known =
      Collections.synchronizedMap(
          new LinkedHashMap<>(16, 0.75f, true) {
            @Override
            protected boolean removeEldestEntry(Map.Entry<Long, Packer.Place> eldest) {
              return super.size() > REMEMBERED_CHUNKS;
            }
          });
  private volatile long size;
  private long dataBytes;

  Ingest(Hold hold, Depot depot) {
    this.hold = hold;
    this.depot = depot;
    packer = new Packer(hold, depot.copies(), depot.workers());
    manifest = new ManifestWriter(packer);
    hashing = new Pipeline<>(depot.workers());
  }

  /** The places of those of the chunks that the site has. */
  Map<Long, Packer.Place> lookUp(List<Long> keys) {
    Map<Long, Packer.Place> places = new HashMap<>();
    keys.forEach(
        key -> Optional.ofNullable(known.get(key)).ifPresent(place -> places.put(key, place)));
    Map<Hash, Packer.Ref> packs = new HashMap<>();
    for (Spot spot :
        depot
            .shelves()
            .find(hold, keys.stream().filter(key -> !places.containsKey(key)).toList())) {
      Packer.Place place =
          new Packer.Place(
              packs.computeIfAbsent(spot.pack(), Packer.Ref::new), spot.offset(), spot.chunk());
      places.put(spot.chunk().key(), place);
      known.put(spot.chunk().key(), place);
    }
    return places;
  }

  void supply(Assembly assembly) {
    List<Spot> stored = new ArrayList<>();
    lookUp(assembly.lackingKeys())
        .forEach(
            (key, place) -> {
              byte[] data = place.pack().data();
              if (data != null) {
                assembly.put(key, data, place.offset());
              } else {
                stored.add(new Spot(place.pack().id(), place.offset(), place.chunk()));
              }
            });
    assembly.put(stored, depot.packs().quietly());
    // Their node has gone, so the chunks must be stored anew when they come.
    assembly.lackingKeys().forEach(known::remove);
  }

  @SuppressWarnings("NonAtomicVolatileUpdate") // One thread adds.
  void add(Part part) {
    hashing.drainTo(0, done -> {});
    hashing.add(
        () -> {
          part.addTo(whole);
          return true;
        });
    Map<Long, Packer.Place> places = lookUp(part.chunks().map(Piece::key).toList());
    part.forEach(
        (piece, at) -> {
          if (piece.hash() == null) {
            manifest.add(null, 0, piece.length());
            return;
          }
          Packer.Place place = places.get(piece.key());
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
  Content finish() {
    Hash root = manifest.finish();
    long storedBytes = packer.finish();
    hashing.drainTo(0, done -> {});
    return new Content(size, dataBytes, storedBytes, Hash.of(whole), root, 0, 0);
  }

  @Override
  public void close() {
    packer.close();
    hashing.close();
    known.clear();
  }
}
