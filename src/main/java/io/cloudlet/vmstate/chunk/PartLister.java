package io.cloudlet.vmstate.chunk;

import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;

/**
 * The sending side of a pull. It lists a stored state's parts, and returns the chunks that the
 * receiver asks for. Calls block.
 */
public final class PartLister {
  private static final String NOT_CHUNK_ALIGNED =
      "the stretch does not start and end where chunks do";

  private final Manifest manifest;

  public PartLister(Manifest manifest) {
    this.manifest = manifest;
  }

  /**
   * Lists one batch of parts from an offset at which a part starts. It needs only the tables of the
   * data packs.
   */
  public List<PartListing> from(long offset) {
    List<PartListing> listings = new ArrayList<>();
    StatePart.PartBuilder part = new StatePart.PartBuilder();
    for (Manifest.Walk walk = manifest.walk(offset, manifest.length()); walk.hasNext(); ) {
      Extent extent = walk.next(StatePart.MAX_LENGTH / 2);
      for (Chunk chunk :
          extent.pack() == null
              ? List.of(new Chunk(null, extent.length()))
              : locationsOf(extent).stream().map(ChunkLocation::chunk).toList()) {
        part.add(chunk);
        if (part.isFull()) {
          listings.add(PartListing.of(part.pieces()));
          if (PartListing.isBatchFull(listings)) {
            return listings;
          }
          part = new StatePart.PartBuilder();
        }
      }
    }
    if (!part.pieces().isEmpty()) {
      listings.add(PartListing.of(part.pieces()));
    }
    return listings;
  }

  /** Returns the chunks of a part that have these numbers, as {@link ZstdFrames}. */
  public byte[] chunks(long offset, long length, BitSet numbers) {
    List<ChunkLocation> locations = new ArrayList<>();
    for (Manifest.Walk walk = manifest.walk(offset, offset + length); walk.hasNext(); ) {
      locations.addAll(locationsOf(walk.next(Integer.MAX_VALUE)));
      MalformedDataException.require(
          locations.size() <= StatePart.MAX_PIECES, "the stretch is more than a part");
    }
    return compressChunks(locations, numbers, manifest.packs());
  }

  public static byte[] compressChunks(
      List<ChunkLocation> locations, BitSet numbers, PackSource packs) {
    MalformedDataException.require(
        numbers.length() <= locations.size(), "it asks for more chunks than there are");
    List<Extent> wanted =
        numbers.stream().mapToObj(number -> locations.get(number).extent()).toList();
    MalformedDataException.require(
        wanted.stream().mapToInt(Extent::length).sum() <= StatePart.MAX_DATA,
        "the stretch is more than a part");
    byte[] bytes = packs.read(wanted);
    return ZstdFrames.compress(bytes, bytes.length);
  }

  private List<ChunkLocation> locationsOf(Extent extent) {
    if (extent.pack() == null) {
      return List.of();
    }
    List<ChunkLocation> locations =
        manifest.packs().tableOf(extent.pack()).locations(extent.offset(), extent.length());
    MalformedDataException.require(
        locations.stream().mapToInt(location -> location.chunk().length()).sum() == extent.length(),
        NOT_CHUNK_ALIGNED);
    return locations;
  }
}
