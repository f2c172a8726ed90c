/** The API port: statistics, inventory, health and metrics. */
@NullMarked
package io.cloudlet.app.api;

import org.jspecify.annotations.NullMarked;
