package io.cloudlet.store;

import io.cloudlet.replacement.Role;
import org.jspecify.annotations.Nullable;

/** One stored object, as the index knows it. Its head stays on disk. */
public final class IndexEntry {
  // There may be millions of entries, so the key and the list of variants are no objects of their
  // own.
  private final String url;
  private final String variant;
  private volatile @Nullable IndexEntry older;
  private final long fileId;
  private final long length;
  private long footprint;
  private int holds = 1;
  private volatile long bornAt;
  private volatile long expiresAt;
  private volatile Role role;
  private volatile long clearedThrough;

  IndexEntry(
      ObjectKey key, long fileId, long length, long footprint, ObjectMetadata label, Role role) {
    url = key.url();
    variant = key.variant();
    this.fileId = fileId;
    this.length = length;
    this.footprint = footprint;
    this.role = role;
    bornAt = label.bornAt();
    expiresAt = label.expiresAt();
  }

  public ObjectKey key() {
    return new ObjectKey(url, variant);
  }

  public String url() {
    return url;
  }

  /** The URL's next variant. */
  @Nullable IndexEntry older() {
    return older;
  }

  void setOlder(@Nullable IndexEntry entry) {
    older = entry;
  }

  public long length() {
    return length;
  }

  public long bornAt() {
    return bornAt;
  }

  public long expiresAt() {
    return expiresAt;
  }

  public Role role() {
    return role;
  }

  /** The epoch up to which no purge touches its head. It spares a hit the look at the marks. */
  public long clearedThrough() {
    return clearedThrough;
  }

  public void setClearedThrough(long epoch) {
    clearedThrough = epoch;
  }

  long fileId() {
    return fileId;
  }

  synchronized long footprint() {
    return footprint;
  }

  void setRole(Role newRole) {
    role = newRole;
  }

  synchronized void relabel(ObjectMetadata label, long newFootprint) {
    bornAt = label.bornAt();
    expiresAt = label.expiresAt();
    footprint = newFootprint;
    clearedThrough = 0;
  }

  /** The index has one hold and each reader another: a deleted file takes room while it is open. */
  synchronized boolean hold() {
    if (holds == 0) {
      return false;
    }
    holds++;
    return true;
  }

  synchronized void release(ByteQuota quota) {
    holds--;
    if (holds == 0) {
      quota.release(footprint);
    }
  }
}
