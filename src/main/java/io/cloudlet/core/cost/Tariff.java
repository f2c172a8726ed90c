package io.cloudlet.core.cost;

/**
 * Prices, and what they are for.
 *
 * @param route the host and prefix of a route with prices of its own; empty for all else
 */
public record Tariff(String route, Prices prices) {}
