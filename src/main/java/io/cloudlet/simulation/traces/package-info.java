/** Reads CSV traces and servers' access logs, as people really save them. */
@NullMarked
package io.cloudlet.simulation.traces;

import org.jspecify.annotations.NullMarked;
