package io.cloudlet.core.cost;

/**
 * A set of prices and the route that they apply to.
 *
 * @param route the host and prefix of a route with its own prices; empty for the site's default
 */
public record Tariff(String route, Prices prices) {}
