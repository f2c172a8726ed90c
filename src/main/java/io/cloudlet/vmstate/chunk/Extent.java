package io.cloudlet.vmstate.chunk;

import org.jspecify.annotations.Nullable;

/** Bytes that follow each other in a state and in a pack; without a pack, zeros. */
public record Extent(@Nullable Sha256 pack, int offset, int length) {
  public Extent cut(int skipped, int kept) {
    return new Extent(pack, pack == null ? 0 : offset + skipped, kept);
  }
}
