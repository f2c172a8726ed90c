package io.cloudlet.vmstate.chunk;

import org.jspecify.annotations.Nullable;

/** The hash and length of a chunk. A null hash stands for a run of zeros. */
public record Chunk(@Nullable Sha256 hash, int length) {
  private static final int LENGTH_BITS = 16;
  private static final long LENGTH_MASK = (1 << LENGTH_BITS) - 1;

  public static Chunk of(byte[] bytes, int from, int length) {
    return new Chunk(Sha256.of(bytes, from, length), length);
  }

  /**
   * Returns the short key used in indexes and on the wire: 48 bits of the hash, then the length.
   * Different chunks can have the same key, so a match must be verified.
   */
  public long key() {
    return hash == null ? (long) length << LENGTH_BITS : (hash.first() & ~LENGTH_MASK) | length;
  }

  /** Returns the length of the chunk with this key, or 0 for a run of zeros. */
  public static int chunkLengthOf(long key) {
    return (int) (key & LENGTH_MASK);
  }

  public static long lengthOf(long key) {
    return chunkLengthOf(key) == 0 ? key >>> LENGTH_BITS : chunkLengthOf(key);
  }
}
