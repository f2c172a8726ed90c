package io.cloudlet.simulation;

import io.cloudlet.pricing.Prices;

/**
 * What is replayed, and on what site.
 *
 * @param capacity of each node, in the unit of the prices: bytes, or objects whatever their size
 * @param warmup the share of the requests that is not counted
 * @param tagged whether policies are told each object's true popularity in the site
 * @param selfish how many nodes keep the most popular objects, whatever the others hold
 */
public record Scenario(
    Trace trace, long capacity, Prices prices, double warmup, boolean tagged, int selfish) {
  int nodes() {
    return trace.nodes();
  }

  int firstCounted() {
    return (int) (warmup * trace.length());
  }

  long unitsOf(int object) {
    return prices.unitsOf(trace.sizeOf(object));
  }

  long spaceOf(int object) {
    return Math.max(1, unitsOf(object));
  }

  Scenario withCapacity(long other) {
    return new Scenario(trace, other, prices, warmup, tagged, selfish);
  }

  Scenario withRebate(double rebate) {
    return new Scenario(
        trace,
        capacity,
        new Prices(prices.download(), rebate, prices.unit()),
        warmup,
        tagged,
        selfish);
  }

  Scenario withTags() {
    return new Scenario(trace, capacity, prices, warmup, true, selfish);
  }

  Scenario withSelfish(int count) {
    return new Scenario(trace, capacity, prices, warmup, tagged, count);
  }
}
