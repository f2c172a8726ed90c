package io.cloudlet.vmstate.register;

import io.cloudlet.vmstate.chunk.Hash;

/**
 * One version of a state.
 *
 * @param dataBytes its size without the runs of zeros
 * @param storedBytes what one copy added to the disks
 * @param modified in epoch milliseconds; a handoff keeps it
 * @param expires likewise, or 0 for never
 */
public record Content(
    long size,
    long dataBytes,
    long storedBytes,
    Hash sha256,
    Hash manifest,
    long modified,
    long expires) {
  public static final long LARGEST = 64L << 30;

  public String etag() {
    return "\"" + sha256 + "\"";
  }

  /** Against the owner's quota. It does not shrink with what others have stored. */
  public long charge() {
    return Math.max(dataBytes, storedBytes);
  }

  public Content dated(long newModified, long newExpires) {
    return new Content(size, dataBytes, storedBytes, sha256, manifest, newModified, newExpires);
  }
}
