package io.cloudlet.vmstate;

import io.cloudlet.vmstate.catalog.StateRecord;
import io.cloudlet.vmstate.catalog.StateVersion;
import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.PackSource;
import io.cloudlet.vmstate.replication.ActiveWork;

/**
 * One version of a state, opened for reading. If it is this site's, its packs are protected from
 * garbage collection until it is closed.
 */
public record OpenState(
    StateRecord state, StateVersion content, PackSource packs, ActiveWork.WorkClaim claim)
    implements AutoCloseable {
  /** Loads the manifest. It blocks. */
  public Manifest manifest() {
    return new Manifest(content.manifest(), packs);
  }

  @Override
  public void close() {
    claim.close();
  }
}
