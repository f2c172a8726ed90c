package io.cloudlet.core.purge;

/**
 * One purge, in the form that nodes exchange.
 *
 * @param source identifies one run of the node that issued it; empty for a record that stays on its
 *     node
 * @param number its position among the source's records, from 1
 * @param cause the event behind it, so that nodes which all received the event purge only once; or
 *     empty
 */
public record PurgeRecord(
    String source, long number, String cause, PurgeMode force, PurgeScope scope) {
  private static final int RECORD_OVERHEAD_BYTES = 600;

  /** Estimates the bytes of heap that the record takes. */
  public long weight() {
    return RECORD_OVERHEAD_BYTES + scope.weight();
  }
}
