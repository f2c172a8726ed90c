package io.cloudlet.vmstate.upload;

import io.cloudlet.proxy.message.Problem;
import io.cloudlet.vmstate.catalog.StateCatalog;
import io.cloudlet.vmstate.catalog.StateName;
import io.cloudlet.vmstate.catalog.StateVersion;
import java.util.List;
import java.util.stream.Stream;

/**
 * How much an owner may keep. The operator has only the site's limit. {@code quota} is in bytes; 0
 * is none.
 */
public record OwnerQuota(long quota) {
  private static final int STATES_OF_A_SITE = 10_000;
  private static final int STATES_OF_AN_OWNER = 1000;

  /**
   * The bytes that a state of this name may have. Throws a {@link Problem} if there may be no such
   * state.
   */
  long roomFor(StateName name, StateCatalog catalog) {
    List<StateVersion> others =
        catalog
            .ownedBy(name.owner())
            .filter(state -> !state.name().equals(name))
            .flatMap(state -> Stream.ofNullable(catalog.contentOf(state)))
            .toList();
    if (catalog.contentOf(catalog.get(name)) == null) {
      if (catalog.live().count() >= STATES_OF_A_SITE) {
        throw new Problem(507, "A site keeps at most " + STATES_OF_A_SITE + " states.");
      }
      if (!name.owner().isEmpty() && others.size() >= STATES_OF_AN_OWNER) {
        throw new Problem(507, "An owner may have at most " + STATES_OF_AN_OWNER + " states.");
      }
    }
    return quota == 0 || name.owner().isEmpty()
        ? Long.MAX_VALUE
        : quota - others.stream().mapToLong(StateVersion::charge).sum();
  }

  void require(long charge, long room) {
    if (charge > room) {
      throw new Problem(
          507,
          "The state would take its owner past the quota of "
              + quota
              + " bytes (--vm-quota). Nothing has changed.");
    }
  }
}
