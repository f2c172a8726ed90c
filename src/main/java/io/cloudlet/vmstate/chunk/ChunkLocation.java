package io.cloudlet.vmstate.chunk;

/** Where a chunk is stored. */
public record ChunkLocation(Sha256 pack, int offset, Chunk chunk) {
  public Extent extent() {
    return new Extent(pack, offset, chunk.length());
  }
}
