package io.cloudlet.vmstate.catalog;

import io.cloudlet.vmstate.chunk.Sha256;

/**
 * One version of a state.
 *
 * @param dataBytes its size without the runs of zeros
 * @param storedBytes what one copy added to the disks
 * @param modified in epoch milliseconds; a handoff keeps it
 * @param expires likewise, or 0 for never; only its distance from {@code modified} has an effect
 */
public record StateVersion(
    long size,
    long dataBytes,
    long storedBytes,
    Sha256 sha256,
    Sha256 manifest,
    long modified,
    long expires) {
  public static final long MAX_SIZE = 64L << 30;

  public String etag() {
    return "\"" + sha256 + "\"";
  }

  /** Returns the bytes that count against the owner's quota. Deduplication does not reduce them. */
  public long charge() {
    return Math.max(dataBytes, storedBytes);
  }

  /**
   * Returns the ttl, or 0 if there is none. Both dates come from one clock, so an error of that
   * clock cancels out.
   */
  public long ttlMillis() {
    return expires == 0 ? 0 : Math.max(1, expires - modified);
  }

  public StateVersion dated(long newModified, long newExpires) {
    return new StateVersion(
        size, dataBytes, storedBytes, sha256, manifest, newModified, newExpires);
  }
}
