package io.cloudlet.vmstate.chunk;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;

/** Supplies packs by id, and throws if it cannot get one. Calls may block. */
public interface PackSource {
  Pack get(Sha256 id);

  default PackTable tableOf(Sha256 id) {
    return get(id).table();
  }

  /**
   * Hints that a pack will be needed. Returns whether it is slow to get and is now being
   * prefetched.
   */
  default boolean prefetch(Sha256 id) {
    return false;
  }

  /** Returns the concatenated bytes of the extents. It opens each pack once. */
  default byte[] read(List<Extent> extents) {
    record Placed(Extent extent, int at) {}
    Map<Sha256, List<Placed>> byPack = new LinkedHashMap<>();
    int length = 0;
    for (Extent extent : extents) {
      if (extent.pack() != null) {
        byPack
            .computeIfAbsent(extent.pack(), any -> new ArrayList<>())
            .add(new Placed(extent, length));
      }
      length += extent.length();
    }
    byte[] bytes = new byte[length];
    byPack.forEach(
        (id, wanted) -> {
          Pack.PackReader reader = get(id).reader();
          wanted.sort(Comparator.comparingInt(placed -> placed.extent().offset()));
          wanted.forEach(
              placed ->
                  reader.read(
                      placed.extent().offset(), placed.extent().length(), bytes, placed.at()));
        });
    return bytes;
  }
}
