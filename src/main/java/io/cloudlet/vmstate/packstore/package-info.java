/** The packs on one node's disk: those that it must keep, and those that it caches. */
@NullMarked
package io.cloudlet.vmstate.packstore;

import org.jspecify.annotations.NullMarked;
