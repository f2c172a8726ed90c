package io.cloudlet.store;

import io.cloudlet.replacement.Role;

/** One stored object, as the index knows it. Its head stays on disk. */
public final class Entry {
  private final ObjectKey key;
  private final long fileId;
  private final long length;
  private long footprint;
  private int holds = 1;
  private volatile long bornAt;
  private volatile long expiresAt;
  private volatile Role role;

  Entry(ObjectKey key, long fileId, long length, long footprint, Label label, Role role) {
    this.key = key;
    this.fileId = fileId;
    this.length = length;
    this.footprint = footprint;
    this.role = role;
    bornAt = label.bornAt();
    expiresAt = label.expiresAt();
  }

  public ObjectKey key() {
    return key;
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

  long fileId() {
    return fileId;
  }

  synchronized long footprint() {
    return footprint;
  }

  void setRole(Role newRole) {
    role = newRole;
  }

  synchronized void relabel(Label label, long newFootprint) {
    bornAt = label.bornAt();
    expiresAt = label.expiresAt();
    footprint = newFootprint;
  }

  /** The index has one hold and each reader another: a deleted file takes room while it is open. */
  synchronized boolean hold() {
    if (holds == 0) {
      return false;
    }
    holds++;
    return true;
  }

  synchronized void release(Quota quota) {
    holds--;
    if (holds == 0) {
      quota.release(footprint);
    }
  }
}
