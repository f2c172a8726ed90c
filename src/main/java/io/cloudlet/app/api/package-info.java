/**
 * The API port: statistics, purges, prefetches, receipts, health, metrics and the dashboard. Start
 * at {@link io.cloudlet.app.api.ApiServer}, which opens the port. {@code AdminAuthFilter} checks
 * tokens, and each class named {@code ...Resource} serves a group of routes.
 */
@NullMarked
package io.cloudlet.app.api;

import org.jspecify.annotations.NullMarked;
