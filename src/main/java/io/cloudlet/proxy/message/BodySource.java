package io.cloudlet.proxy.message;

import io.cloudlet.core.cost.Tally;
import java.util.Locale;

/** Where a body came from. Headers, statistics and metrics all use its {@link #label}. */
public enum BodySource {
  LOCAL,
  PEER,
  ORIGIN;

  private final String label = name().toLowerCase(Locale.ROOT);

  public String label() {
    return label;
  }

  public long in(Tally tally) {
    return switch (this) {
      case LOCAL -> tally.local();
      case PEER -> tally.peer();
      case ORIGIN -> tally.origin();
    };
  }
}
