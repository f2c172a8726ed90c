package io.cloudlet.vmstate.maintenance;

import static java.util.Objects.requireNonNull;

import io.cloudlet.vmstate.chunk.ChunkLocation;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.PackTable;
import io.cloudlet.vmstate.chunk.Sha256;
import java.util.BitSet;
import java.util.Collection;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.ToIntFunction;

/** Which parts of some packs the site's states still use, by a sample of one byte in 1024. */
final class PackUsage {
  private static final int STRIDE = 1024;
  private static final int MIN_GAIN = 64 * 1024;

  private final Set<Sha256> unused;
  private final Map<Sha256, BitSet> samples = new HashMap<>();
  private final Set<Sha256> whole = new HashSet<>();

  PackUsage(Collection<Sha256> packs) {
    unused = new HashSet<>(packs);
  }

  /** Returns whether the pack is one of those watched. */
  private boolean mark(Sha256 pack) {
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

  Set<Sha256> unused() {
    return unused;
  }

  /** The packs of which less than half may be in use. */
  List<Sha256> sparse(ToIntFunction<Sha256> lengthOf) {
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
  List<ChunkLocation> worthMoving(PackTable table) {
    BitSet used = requireNonNull(samples.get(table.id()));
    List<ChunkLocation> spots =
        table.spots().stream()
            .filter(
                location -> {
                  int first = sampleFrom(location.offset());
                  return used.get(first)
                      || first == sampleFrom(location.offset() + location.chunk().length());
                })
            .toList();
    return isWorthRepacking(
            spots.stream().mapToInt(location -> location.chunk().length()).sum(), table.length())
        ? spots
        : List.of();
  }

  private static boolean isWorthRepacking(int used, int length) {
    return used < length / 2 && length - used >= MIN_GAIN;
  }
}
