package io.cloudlet.simulation;

import java.util.List;

/**
 * How devices reach each other.
 *
 * @param epochs each takes an equal share of the requests; none for a site on one network
 * @param hopLimit how far a search goes
 * @param hopCost what each hop after the first adds to the price, in rebates
 * @param relayShare the part of a transfer's price that its relays divide
 * @param lifetime the mean time for which a copy is valid, in the site's requests; 0 is for ever
 */
public record Radio(
    List<RadioLinks> epochs, int hopLimit, double hopCost, double relayShare, long lifetime) {
  public static final Radio NONE = new Radio(List.of(), 1, 0, 0, 0);

  public boolean isUsed() {
    return !epochs.isEmpty();
  }

  Radio withHopLimit(int hops) {
    return new Radio(epochs, hops, hopCost, relayShare, lifetime);
  }
}
