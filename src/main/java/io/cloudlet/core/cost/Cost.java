package io.cloudlet.core.cost;

/**
 * The price of some traffic.
 *
 * @param mean per priced unit
 * @param spent in all
 * @param withoutCache in all, had everything come from the origin
 */
public record Cost(double mean, double spent, double withoutCache) {}
