/** The packs of a whole site: finding, reading and copying them across its nodes. */
@NullMarked
package io.cloudlet.vmstate.replication;

import org.jspecify.annotations.NullMarked;
