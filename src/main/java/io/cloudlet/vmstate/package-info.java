/**
 * Reads VM states from this site or another, and brings them here by handoff. Reads, listings and
 * deletions enter through {@link io.cloudlet.vmstate.VmStateService}, and handoffs through {@link
 * io.cloudlet.vmstate.HandoffJobs}.
 */
@NullMarked
package io.cloudlet.vmstate;

import org.jspecify.annotations.NullMarked;
