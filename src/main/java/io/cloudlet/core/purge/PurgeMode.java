package io.cloudlet.core.purge;

/** What a mark does to the copies that it covers, mildest first. */
public enum PurgeMode {
  /** They turn stale. */
  SOFT,
  /** They must be confirmed by the origin. It stands for purges that are no longer known. */
  MISSED,
  /** They are gone. */
  HARD
}
