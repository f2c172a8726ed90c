package io.cloudlet.vmstate;

import io.cloudlet.vmstate.chunk.Manifest;
import io.cloudlet.vmstate.chunk.PackSource;
import io.cloudlet.vmstate.register.Content;
import io.cloudlet.vmstate.register.State;
import io.cloudlet.vmstate.site.Activity;

/** One version of a state, whose packs stay until it is closed. */
public record Reading(State state, Content content, PackSource packs, Activity.Claim claim)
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
