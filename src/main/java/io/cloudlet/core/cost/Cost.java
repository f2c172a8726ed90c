package io.cloudlet.core.cost;

/**
 * What some traffic cost.
 *
 * @param mean the average cost of one priced unit
 * @param spent the total cost
 * @param withoutCache the total cost if everything had come from the origin
 */
public record Cost(double mean, double spent, double withoutCache) {}
