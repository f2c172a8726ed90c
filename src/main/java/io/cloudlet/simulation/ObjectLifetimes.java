package io.cloudlet.simulation;

import java.util.Random;

/**
 * Decides when simulated objects change. Each changes at its own fixed interval, which invalidates
 * all its copies.
 */
final class ObjectLifetimes {
  private final long mean;
  private final long[] periods;
  private final long[] versionsSeen;

  ObjectLifetimes(Scenario scenario) {
    mean = scenario.radio().lifetime();
    // Between a tenth of the mean and nearly twice it.
    periods =
        new Random(1)
            .doubles(scenario.trace().objectCount(), 0.1, 1.9)
            .mapToLong(factor -> Math.max(1, Math.round(factor * mean)))
            .toArray();
    versionsSeen = new long[periods.length];
  }

  /** Whether the object has changed since the last call for it. */
  boolean hasChanged(int object, int request) {
    long before = versionsSeen[object];
    versionsSeen[object] = mean == 0 ? 0 : ((long) request + object) / periods[object];
    return versionsSeen[object] != before;
  }

  boolean isShort(int object) {
    return periods[object] < mean / 2;
  }
}
