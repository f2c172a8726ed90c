/**
 * Reads the inputs of a simulation: {@link io.cloudlet.simulation.traces.CsvTrace} for CSV traces,
 * {@link io.cloudlet.simulation.traces.ServerLog} for access logs, and {@link
 * io.cloudlet.simulation.traces.ContactTrace} for contacts between devices.
 */
@NullMarked
package io.cloudlet.simulation.traces;

import org.jspecify.annotations.NullMarked;
