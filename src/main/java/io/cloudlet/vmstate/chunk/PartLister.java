package io.cloudlet.vmstate.chunk;

import java.util.ArrayList;
import java.util.BitSet;
import java.util.List;

/**
 * The sending side of a pull: it lists a stored state's parts, and gives the chunks that are asked
 * for.
 */
public final class Lister {
  private static final String OFF_AN_EDGE = "the stretch does not start and end where chunks do";

  private final Manifest manifest;

  public Lister(Manifest manifest) {
    this.manifest = manifest;
  }

  /** The next parts, from the start of one. It reads only tables. */
  public List<Listing> from(long offset) {
    List<Listing> listings = new ArrayList<>();
    Part.Gauge part = new Part.Gauge();
    for (Manifest.Walk walk = manifest.walk(offset, manifest.length()); walk.hasNext(); ) {
      Extent extent = walk.next(Part.LONGEST / 2);
      for (Piece piece :
          extent.pack() == null
              ? List.of(new Piece(null, extent.length()))
              : spotsOf(extent).stream().map(Spot::chunk).toList()) {
        part.add(piece);
        if (part.isFull()) {
          listings.add(Listing.of(part.pieces()));
          if (Listing.areEnough(listings)) {
            return listings;
          }
          part = new Part.Gauge();
        }
      }
    }
    if (!part.pieces().isEmpty()) {
      listings.add(Listing.of(part.pieces()));
    }
    return listings;
  }

  /** Some of a part's chunks, as {@link Frames}. */
  public byte[] chunks(long offset, long length, BitSet numbers) {
    List<Spot> spots = new ArrayList<>();
    for (Manifest.Walk walk = manifest.walk(offset, offset + length); walk.hasNext(); ) {
      spots.addAll(spotsOf(walk.next(Integer.MAX_VALUE)));
      Malformed.unless(spots.size() <= Part.MOST_PIECES, "the stretch is more than a part");
    }
    return squeezed(spots, numbers, manifest.packs());
  }

  public static byte[] squeezed(List<Spot> spots, BitSet numbers, PackSource packs) {
    Malformed.unless(numbers.length() <= spots.size(), "it asks for more chunks than there are");
    List<Extent> wanted = numbers.stream().mapToObj(number -> spots.get(number).extent()).toList();
    Malformed.unless(
        wanted.stream().mapToInt(Extent::length).sum() <= Part.MOST_DATA,
        "the stretch is more than a part");
    byte[] bytes = packs.read(wanted);
    return Frames.squeeze(bytes, bytes.length);
  }

  private List<Spot> spotsOf(Extent extent) {
    if (extent.pack() == null) {
      return List.of();
    }
    List<Spot> spots =
        manifest.packs().tableOf(extent.pack()).spots(extent.offset(), extent.length());
    Malformed.unless(
        spots.stream().mapToInt(spot -> spot.chunk().length()).sum() == extent.length(),
        OFF_AN_EDGE);
    return spots;
  }
}
