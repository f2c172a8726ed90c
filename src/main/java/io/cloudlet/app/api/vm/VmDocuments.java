package io.cloudlet.app.api.vm;

import static java.util.Objects.requireNonNull;

import io.cloudlet.vmstate.catalog.StateRecord;
import io.cloudlet.vmstate.catalog.StateVersion;
import io.cloudlet.vmstate.chunk.Sha256;
import java.time.Instant;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The JSON bodies of the VM routes, which the command line shares. Their fields are released. */
public final class VmDocuments {
  private VmDocuments() {}

  /** A state, as a list or a finished upload shows it. Times are in ISO 8601. */
  public record VmStateItem(
      String name,
      String owner,
      long size,
      Sha256 sha256,
      long dataBytes,
      long storedBytes,
      String modified,
      @Nullable String expires,
      List<Integer> firstReads) {
    static VmStateItem of(StateRecord state) {
      StateVersion content = requireNonNull(state.content());
      return new VmStateItem(
          state.name().name(),
          state.name().owner(),
          content.size(),
          content.sha256(),
          content.dataBytes(),
          content.storedBytes(),
          Instant.ofEpochMilli(content.modified()).toString(),
          content.expires() == 0 ? null : Instant.ofEpochMilli(content.expires()).toString(),
          state.firstReads().blocks());
    }
  }

  /** {@code next} is the cursor of the next page, if there is one. */
  public record VmStatePage(List<VmStateItem> states, @Nullable String next) {}

  /** Asks this site to pull a state from the site {@code from}. */
  public record HandoffRequest(String name, @Nullable String owner, String from, boolean force) {}
}
