package io.cloudlet.rig;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.Arrays;
import java.util.SplittableRandom;

/** Seeded bodies. */
public final class Bytes {
  public static final int KIB = 1024;
  public static final int MIB = 1024 * KIB;

  private Bytes() {}

  public static byte[] random(long seed, int length) {
    byte[] bytes = new byte[length];
    new SplittableRandom(seed).nextBytes(bytes);
    return bytes;
  }

  /** Asserts equality without printing megabytes. */
  public static void assertSame(byte[] actual, byte[] expected) {
    assertThat(Arrays.mismatch(actual, expected))
        .as("first difference between %d bytes and the %d expected", actual.length, expected.length)
        .isEqualTo(-1);
  }
}
