package io.cloudlet.vmstate.chunk;

/** Where a chunk is stored. */
public record Spot(Hash pack, int offset, Piece chunk) {
  public Extent extent() {
    return new Extent(pack, offset, chunk.length());
  }
}
