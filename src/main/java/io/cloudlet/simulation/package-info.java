/**
 * Replays requests through a model of a site that runs the node's own policies and demand estimate.
 * The entry class is {@link io.cloudlet.simulation.Simulator}. A replay runs on one thread.
 */
@NullMarked
package io.cloudlet.simulation;

import org.jspecify.annotations.NullMarked;
