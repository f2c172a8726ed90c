/**
 * Replays requests through a model of a site that runs the node's own policies and demand estimate.
 */
@NullMarked
package io.cloudlet.simulation;

import org.jspecify.annotations.NullMarked;
