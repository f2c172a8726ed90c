package io.cloudlet.vmstate.chunk;

import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;

/**
 * The sending side of a pull: it lists a stored state's parts, and gives the chunks that are asked
 * for.
 */
public final class PartLister {
  private static final String OFF_AN_EDGE = "the stretch does not start and end where chunks do";

  private final Manifest manifest;

  public PartLister(Manifest manifest) {
    this.manifest = manifest;
  }

  /** The next parts, from the start of one. It reads only tables. */
  public List<PartListing> from(long offset) {
    List<PartListing> listings = new ArrayList<>();
    StatePart.Gauge part = new StatePart.Gauge();
    for (Manifest.Walk walk = manifest.walk(offset, manifest.length()); walk.hasNext(); ) {
      Extent extent = walk.next(StatePart.LONGEST / 2);
      for (Chunk piece :
          extent.pack() == null
              ? List.of(new Chunk(null, extent.length()))
              : spotsOf(extent).stream().map(ChunkLocation::chunk).toList()) {
        part.add(piece);
        if (part.isFull()) {
          listings.add(PartListing.of(part.pieces()));
          if (PartListing.areEnough(listings)) {
            return listings;
          }
          part = new StatePart.Gauge();
        }
      }
    }
    if (!part.pieces().isEmpty()) {
      listings.add(PartListing.of(part.pieces()));
    }
    return listings;
  }

  /** Some of a part's chunks, as {@link ZstdFrames}. */
  public byte[] chunks(long offset, long length, BitSet numbers) {
    List<ChunkLocation> spots = new ArrayList<>();
    for (Manifest.Walk walk = manifest.walk(offset, offset + length); walk.hasNext(); ) {
      spots.addAll(spotsOf(walk.next(Integer.MAX_VALUE)));
      MalformedDataException.unless(
          spots.size() <= StatePart.MAX_PIECES, "the stretch is more than a part");
    }
    return squeezed(spots, numbers, manifest.packs());
  }

  public static byte[] squeezed(List<ChunkLocation> spots, BitSet numbers, PackSource packs) {
    MalformedDataException.unless(
        numbers.length() <= spots.size(), "it asks for more chunks than there are");
    List<Extent> wanted = numbers.stream().mapToObj(number -> spots.get(number).extent()).toList();
    MalformedDataException.unless(
        wanted.stream().mapToInt(Extent::length).sum() <= StatePart.MAX_DATA,
        "the stretch is more than a part");
    byte[] bytes = packs.read(wanted);
    return ZstdFrames.squeeze(bytes, bytes.length);
  }

  private List<ChunkLocation> spotsOf(Extent extent) {
    if (extent.pack() == null) {
      return List.of();
    }
    List<ChunkLocation> spots =
        manifest.packs().tableOf(extent.pack()).spots(extent.offset(), extent.length());
    MalformedDataException.unless(
        spots.stream().mapToInt(location -> location.chunk().length()).sum() == extent.length(),
        OFF_AN_EDGE);
    return spots;
  }
}
