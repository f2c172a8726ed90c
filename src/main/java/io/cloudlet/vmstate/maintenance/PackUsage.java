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

/**
 * Records which of a given set of packs the added manifests use, and roughly how much of each.
 * Whether a pack is used at all is exact; how much is estimated from one byte in 1024. It is not
 * thread-safe.
 */
final class PackUsage {
  private static final int STRIDE = 1024;
  private static final int MIN_GAIN = 64 * 1024;

  private final Set<Sha256> unused;
  private final Map<Sha256, BitSet> samples = new HashMap<>();
  private final Set<Sha256> manifestPacks = new HashSet<>();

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
    manifest.ownPacks().stream().filter(this::mark).forEach(manifestPacks::add);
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
                !manifestPacks.contains(pack.getKey())
                    && isWorthRepacking(
                        pack.getValue().cardinality() * STRIDE, lengthOf.applyAsInt(pack.getKey())))
        .map(Map.Entry::getKey)
        .toList();
  }

  /**
   * Returns the chunks to move to a new pack, or none if that would gain too little. A chunk too
   * short to have a sample counts as used.
   */
  List<ChunkLocation> chunksWorthMoving(PackTable table) {
    BitSet used = requireNonNull(samples.get(table.id()));
    List<ChunkLocation> locations =
        table.locations().stream()
            .filter(
                location -> {
                  int first = sampleFrom(location.offset());
                  return used.get(first)
                      || first == sampleFrom(location.offset() + location.chunk().length());
                })
            .toList();
    return isWorthRepacking(
            locations.stream().mapToInt(location -> location.chunk().length()).sum(),
            table.length())
        ? locations
        : List.of();
  }

  private static boolean isWorthRepacking(int used, int length) {
    return used < length / 2 && length - used >= MIN_GAIN;
  }
}
