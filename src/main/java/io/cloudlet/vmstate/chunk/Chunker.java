package io.cloudlet.vmstate.chunk;

import java.util.Arrays;
import java.util.stream.IntStream;

/**
 * Finds content-defined chunk boundaries with a gear hash, so that bytes that have only moved give
 * the same chunks. Changing any constant here would end deduplication against stored states.
 */
public final class Chunker {
  public static final int MAX_LENGTH = 16 * 1024;
  static final int MIN_ZERO_RUN = 2048;

  /** The most bytes that {@link #endOf} reads. */
  static final int LOOKAHEAD = MAX_LENGTH + MIN_ZERO_RUN;

  static final byte[] ZEROS = new byte[64 * 1024];
  private static final int MIN_LENGTH = 2048;
  private static final long ONE_IN_4096 = -1L << 52;

  // Zero adds nothing, so 64 zeros always meet the mask: their end is where changed data realigns.
  private static final long[] GEAR =
      IntStream.range(0, 256)
          .mapToLong(value -> value == 0 ? 0 : Sha256.of(new byte[] {(byte) value}, 0, 1).first())
          .toArray();

  private Chunker() {}

  static int zerosAt(byte[] bytes, int from, int to) {
    for (int at = from; at < to; at += ZEROS.length) {
      int length = Math.min(ZEROS.length, to - at);
      int other = Arrays.mismatch(bytes, at, at + length, ZEROS, 0, length);
      if (other >= 0) {
        return at + other - from;
      }
    }
    return to - from;
  }

  /**
   * Returns the end of the chunk that starts at {@code from}, which must not start a run of zeros.
   */
  static int endOf(byte[] bytes, int from, int to) {
    int limit = Math.min(to, from + MAX_LENGTH);
    if (from + MIN_LENGTH >= limit) {
      return limit;
    }
    long hash = 0;
    for (int at = from + MIN_LENGTH - Long.SIZE; at < from + MIN_LENGTH; at++) {
      hash = (hash << 1) + GEAR[bytes[at] & 0xFF];
    }
    for (int at = from + MIN_LENGTH; at < limit; at++) {
      hash = (hash << 1) + GEAR[bytes[at] & 0xFF];
      if ((hash & ONE_IN_4096) == 0) {
        return bytes[at] != 0
            ? at + 1
            : Math.min(limit, edgeOfZeros(bytes, from, at, Math.min(to, from + LOOKAHEAD)));
      }
    }
    return limit;
  }

  private static int edgeOfZeros(byte[] bytes, int from, int within, int to) {
    int start = within;
    while (start > from && bytes[start - 1] == 0) {
      start--;
    }
    int end = within + zerosAt(bytes, within, to);
    return end - start >= MIN_ZERO_RUN ? start : end;
  }
}
