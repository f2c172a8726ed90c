package io.cloudlet.core.purge;

/** What a purge record does to the copies that it covers, mildest first. */
public enum PurgeMode {
  /** The copies turn stale. */
  SOFT,
  /** The copies must be revalidated. This mode stands in for purges whose records were lost. */
  MISSED,
  /** The copies are removed. */
  HARD
}
