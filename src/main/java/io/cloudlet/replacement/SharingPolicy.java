package io.cloudlet.replacement;

import java.util.List;

/**
 * A policy that can put a price on a copy, so that its node takes part in hand-over and adoption.
 * {@link Sharing} has the rules.
 */
public interface SharingPolicy extends ReplacementPolicy {
  /** What the copy saves the site for each unit of its size: a price times a rate. */
  double worthOf(Copy copy);

  /** Up to this many of the held copies, the next victim first. */
  List<Copy> nextVictims(int count);

  /** The capacity that no copy takes. */
  long room();
}
