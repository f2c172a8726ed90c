package io.cloudlet.core.cost;

import java.util.Locale;

/**
 * What a site pays: {@code download} to the carrier for an origin fetch, and {@code rebate} to the
 * peer that served. A local hit is free.
 */
public record Prices(double download, double rebate, Unit unit) {
  /** What a price is charged on. */
  public enum Unit {
    BYTE,
    OBJECT;

    public String label() {
      return name().toLowerCase(Locale.ROOT);
    }
  }

  /** Returns how many priced units one transfer of a body counts as. */
  public long unitsOf(long bodyBytes) {
    return unit == Unit.BYTE ? bodyBytes : 1;
  }

  /** Returns the cost of the requests or of the bytes, whichever is the priced unit. */
  public Cost costOf(Tally requests, Tally bytes) {
    Tally units = unit == Unit.BYTE ? bytes : requests;
    double spent = units.peer() * rebate + units.origin() * download;
    return new Cost(
        units.total() == 0 ? 0 : spent / units.total(), spent, units.total() * download);
  }
}
