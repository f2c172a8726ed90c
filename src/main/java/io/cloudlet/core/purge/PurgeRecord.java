package io.cloudlet.core.purge;

/**
 * One purge, as nodes tell each other of it.
 *
 * @param source one life of the node that issued it; empty for a mark that stays on its node
 * @param number counts the source's marks from 1
 * @param cause the event behind it, so that nodes which all heard the event purge once; or empty
 */
public record PurgeRecord(
    String source, long number, String cause, PurgeMode force, PurgeScope scope) {
  private static final int HEAP_AROUND_A_SCOPE = 600;

  /** About how much heap it takes. */
  public long weight() {
    return HEAP_AROUND_A_SCOPE + scope.weight();
  }
}
