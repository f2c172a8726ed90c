/**
 * The client side of VM state transfers, used by the command line and by other sites. {@link
 * io.cloudlet.vmstate.transfer.StatePush} uploads a file, and {@link
 * io.cloudlet.vmstate.transfer.StatePull} downloads a state.
 */
@NullMarked
package io.cloudlet.vmstate.transfer;

import org.jspecify.annotations.NullMarked;
