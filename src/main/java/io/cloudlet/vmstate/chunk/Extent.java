package io.cloudlet.vmstate.chunk;

import org.jspecify.annotations.Nullable;

/**
 * A run of bytes that is contiguous both in a state and in a pack. A null pack stands for zeros.
 */
public record Extent(@Nullable Sha256 pack, int offset, int length) {
  public Extent cut(int skipped, int kept) {
    return new Extent(pack, pack == null ? 0 : offset + skipped, kept);
  }
}
