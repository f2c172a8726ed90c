package io.cloudlet.vmstate;

import io.cloudlet.vmstate.catalog.StateRecord;
import io.cloudlet.vmstate.catalog.StateVersion;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.PackSource;
import io.cloudlet.vmstate.replication.ActiveWork;

/** One version of a state, whose packs stay until it is closed. */
public record OpenState(
    StateRecord state, StateVersion content, PackSource packs, ActiveWork.WorkClaim claim)
    implements AutoCloseable {
  /** Blocks. */
  public Manifest manifest() {
    return new Manifest(content.manifest(), packs);
  }

  @Override
  public void close() {
    claim.close();
  }
}
