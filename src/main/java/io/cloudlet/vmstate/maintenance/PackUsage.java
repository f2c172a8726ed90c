package io.cloudlet.vmstate.upkeep;

import static java.util.Objects.requireNonNull;

import io.cloudlet.vmstate.chunk.Hash;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.Spot;
import io.cloudlet.vmstate.chunk.Table;
import java.util.BitSet;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.ToIntFunction;

/** Which parts of some packs the site's states still use, by a sample of one byte in 1024. */
final class Usage {
  private static final int STRIDE = 1024;
  private static final int LEAST_GAIN = 64 * 1024;

  private final Set<Hash> unused;
  private final Map<Hash, BitSet> samples = new HashMap<>();
  private final Set<Hash> whole = new HashSet<>();

  Usage(Collection<Hash> packs) {
    unused = new HashSet<>(packs);
  }

  /** Returns whether the pack is one of those watched. */
  private boolean mark(Hash pack) {
    if (unused.remove(pack)) {
      samples.put(pack, new BitSet());
    }
    return samples.containsKey(pack);
  }

  void add(Manifest manifest) {
    manifest.ownPacks().stream().filter(this::mark).forEach(whole::add);
    manifest.forEach(
        extent -> {
          if (extent.pack() != null && mark(extent.pack())) {
            requireNonNull(samples.get(extent.pack()))
                .set(sampleFrom(extent.offset()), sampleFrom(extent.offset() + extent.length()));
          }
        });
  }

  private static int sampleFrom(int offset) {
    return (offset + STRIDE - 1) / STRIDE;
  }

  Set<Hash> unused() {
    return unused;
  }

  /** The packs of which less than half may be in use. */
  List<Hash> sparse(ToIntFunction<Hash> lengthOf) {
    return samples.entrySet().stream()
        .filter(
            pack ->
                !whole.contains(pack.getKey())
                    && isWorthRepacking(
                        pack.getValue().cardinality() * STRIDE, lengthOf.applyAsInt(pack.getKey())))
        .map(Map.Entry::getKey)
        .toList();
  }

  /**
   * The chunks to carry over; none if that would gain too little. A chunk too short to have a
   * sample counts as used.
   */
  List<Spot> worthMoving(Table table) {
    BitSet used = requireNonNull(samples.get(table.id()));
    List<Spot> spots =
        table.spots().stream()
            .filter(
                spot -> {
                  int first = sampleFrom(spot.offset());
                  return used.get(first)
                      || first == sampleFrom(spot.offset() + spot.chunk().length());
                })
            .toList();
    return isWorthRepacking(
            spots.stream().mapToInt(spot -> spot.chunk().length()).sum(), table.length())
        ? spots
        : List.of();
  }

  private static boolean isWorthRepacking(int used, int length) {
    return used < length / 2 && length - used >= LEAST_GAIN;
  }
}
