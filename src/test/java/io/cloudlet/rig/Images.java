package io.cloudlet.rig;

import io.cloudlet.vmstate.chunk.Sha256;
import java.util.Arrays;
import java.util.SplittableRandom;

/** Made-up VM states. */
public final class Images {
  public static final int PAGE = 4096;

  private Images() {}

  /** Random pages, with a run of zeros in each mebibyte. */
  public static byte[] memory(long seed, int length) {
    byte[] bytes = Bytes.random(seed, length);
    for (int at = Bytes.MIB / 2; at < length; at += Bytes.MIB) {
      Arrays.fill(bytes, at, Math.min(length, at + 16 * PAGE), (byte) 0);
    }
    return bytes;
  }

  /** The same with a few bytes put in front, so that no page is aligned, and some pages changed. */
  public static byte[] later(byte[] base, long seed, int changedPages) {
    byte[] later = new byte[base.length + 9];
    System.arraycopy(base, 0, later, 9, base.length);
    SplittableRandom random = new SplittableRandom(seed);
    for (int page = 0; page < changedPages; page++) {
      System.arraycopy(
          Bytes.random(random.nextLong(), PAGE),
          0,
          later,
          random.nextInt(later.length - PAGE),
          PAGE);
    }
    return later;
  }

  /** Keeps only one stretch of 64 KiB in each eight. */
  public static byte[] mostlyRewritten(byte[] base, long seed) {
    byte[] bytes = Bytes.random(seed, base.length);
    for (int at = 0; at < base.length; at += 512 * Bytes.KIB) {
      System.arraycopy(base, at, bytes, at, Math.min(64 * Bytes.KIB, base.length - at));
    }
    return bytes;
  }

  public static String sha256(byte[] bytes) {
    return Sha256.of(bytes, 0, bytes.length).toString();
  }
}
